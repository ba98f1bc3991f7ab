//! Connected components, numbered from the largest down. Neither search uses the call stack for depth.

use std::cmp::Reverse;

use crate::{Vertex, adjacency::Adjacency, network::NetworkArc};

/// Numbers the components from the largest down. `leaders` is by vertex, and names each component by one of its
/// vertices.
pub(super) fn numbered_by_size(mut leaders: Vec<u32>) -> Vec<u32> {
    let mut sizes = vec![0u32; leaders.len()];
    for &leader in &leaders {
        sizes[leader as usize] += 1;
    }
    let mut order: Vec<u32> = (0..leaders.len() as u32).filter(|&leader| sizes[leader as usize] > 0).collect();
    order.sort_by_key(|&leader| Reverse(sizes[leader as usize]));
    // The sizes have served, and their memory is used again.
    let mut numbers = sizes;
    for (leader, number) in order.into_iter().zip(0..) {
        numbers[leader as usize] = number;
    }
    for leader in &mut leaders {
        *leader = numbers[*leader as usize];
    }
    leaders
}

/// The weak component of each vertex.
pub(super) fn weak(arcs: &Adjacency<NetworkArc>) -> Vec<u32> {
    joined(arcs.len(), arcs.pairs().map(|(tail, arc)| [tail, arc.head]))
}

/// The component of each vertex when these pairs are joined, by union and find with path halving.
pub(super) fn joined(vertices: usize, pairs: impl Iterator<Item = [Vertex; 2]>) -> Vec<u32> {
    fn find(parents: &mut [u32], Vertex(mut vertex): Vertex) -> u32 {
        while parents[vertex as usize] != vertex {
            parents[vertex as usize] = parents[parents[vertex as usize] as usize];
            vertex = parents[vertex as usize];
        }
        vertex
    }
    let mut parents: Vec<u32> = (0..vertices as u32).collect();
    for [tail, head] in pairs {
        let tail_root = find(&mut parents, tail);
        let head_root = find(&mut parents, head);
        parents[tail_root.max(head_root) as usize] = tail_root.min(head_root);
    }
    numbered_by_size((0..vertices as u32).map(|vertex| find(&mut parents, Vertex(vertex))).collect())
}

/// Marks every vertex that arcs lead to from one that is marked.
pub(in crate::network) fn spread(arcs: &Adjacency<NetworkArc>, mut is_marked: Vec<bool>) -> Vec<bool> {
    let mut pending: Vec<Vertex> = arcs.vertices().filter(|vertex| is_marked[vertex.index()]).collect();
    while let Some(vertex) = pending.pop() {
        for arc in &arcs[vertex] {
            if !std::mem::replace(&mut is_marked[arc.head.index()], true) {
                pending.push(arc.head);
            }
        }
    }
    is_marked
}

/// The strong component of each vertex, by the path-based depth-first search.
///
/// A vertex is *open* from when it is reached until its component is known. The open vertices form a stack, which is
/// cut into runs. The vertices of a run are known to reach each other, and each run reaches the next.
pub(in crate::network) fn strong(arcs: &Adjacency<NetworkArc>) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    // By vertex: the first vertex to be reached of its component, and the index that it was given in `open`.
    let mut leaders = vec![NONE; arcs.len()];
    let mut open_indexes = vec![NONE; arcs.len()];
    let mut open = Vec::new();
    let mut run_starts = Vec::new();
    // The path of the search: each vertex with the index of the arc to follow next.
    let mut path = Vec::new();
    for root in arcs.vertices() {
        if open_indexes[root.index()] == NONE {
            path.push((root, 0u32));
        }
        while let Some((vertex, next_arc)) = path.pop() {
            if next_arc == 0 {
                open_indexes[vertex.index()] = open.len() as u32;
                run_starts.push(open.len() as u32);
                open.push(vertex);
            }
            if let Some(&NetworkArc { head, .. }) = arcs[vertex].get(next_arc as usize) {
                path.push((vertex, next_arc + 1));
                if open_indexes[head.index()] == NONE {
                    path.push((head, 0));
                } else if leaders[head.index()] == NONE {
                    // An arc back to an open vertex closes a cycle, so all runs from that vertex's on become one.
                    while run_starts.pop_if(|start| *start > open_indexes[head.index()]).is_some() {}
                }
            } else if let Some(start) = run_starts.pop_if(|start| *start == open_indexes[vertex.index()]) {
                // The search leaves the first vertex of the last run, and no arc led back past it: the run is complete.
                for member in open.drain(start as usize..) {
                    leaders[member.index()] = vertex.0;
                }
            }
        }
    }
    numbered_by_size(leaders)
}
