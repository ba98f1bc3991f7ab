//! Connected components, numbered from the largest down. Neither search uses the call stack for depth.

use std::cmp::Reverse;

use crate::{Vertex, adjacency::Adjacency, network::NetworkArc};

/// Renumbers components that are each named by one of their vertices.
fn by_size(mut labels: Vec<u32>) -> Vec<u32> {
    let mut sizes = vec![0u32; labels.len()];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let mut order: Vec<u32> = (0..labels.len() as u32).filter(|&label| sizes[label as usize] > 0).collect();
    order.sort_by_key(|&label| Reverse(sizes[label as usize]));
    let mut numbers = sizes;
    order.into_iter().zip(0..).for_each(|(label, number)| numbers[label as usize] = number);
    labels.iter_mut().for_each(|label| *label = numbers[*label as usize]);
    labels
}

/// By union and find, with path halving.
pub(super) fn weak(arcs: &Adjacency<NetworkArc>) -> Vec<u32> {
    fn find(parents: &mut [u32], Vertex(mut vertex): Vertex) -> u32 {
        while parents[vertex as usize] != vertex {
            parents[vertex as usize] = parents[parents[vertex as usize] as usize];
            vertex = parents[vertex as usize];
        }
        vertex
    }
    let mut parents: Vec<u32> = (0..arcs.len() as u32).collect();
    for (tail, arc) in arcs.pairs() {
        let (a, b) = (find(&mut parents, tail), find(&mut parents, arc.head));
        parents[a.max(b) as usize] = a.min(b);
    }
    by_size(arcs.vertices().map(|vertex| find(&mut parents, vertex)).collect())
}

/// By the path-based algorithm: a stack of the open vertices, and a stack of where components may begin in it.
pub(super) fn strong(arcs: &Adjacency<NetworkArc>) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    let (mut labels, mut depths) = (vec![NONE; arcs.len()], vec![NONE; arcs.len()]);
    let (mut open, mut beginnings, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in arcs.vertices() {
        if depths[root.index()] == NONE {
            path.push((root, 0u32));
        }
        while let Some((vertex, next)) = path.pop() {
            if next == 0 {
                depths[vertex.index()] = open.len() as u32;
                beginnings.push(open.len() as u32);
                open.push(vertex);
            }
            if let Some(NetworkArc { head, .. }) = arcs[vertex].get(next as usize) {
                path.push((vertex, next + 1));
                if depths[head.index()] == NONE {
                    path.push((*head, 0));
                } else if labels[head.index()] == NONE {
                    while beginnings.pop_if(|beginning| *beginning > depths[head.index()]).is_some() {}
                }
            } else if let Some(beginning) = beginnings.pop_if(|beginning| *beginning == depths[vertex.index()]) {
                open.drain(beginning as usize..).for_each(|member| labels[member.index()] = vertex.0);
            }
        }
    }
    by_size(labels)
}
