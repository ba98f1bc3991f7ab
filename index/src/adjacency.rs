//! One list for each vertex, all in one array.

use std::ops::Index;

use crate::Vertex;

#[derive(Clone, Debug, PartialEq)]
pub struct Adjacency<T> {
    /// Where each list starts, and where the last ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Adjacency<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Adjacency<T> {
    /// Groups items by vertex, keeping their order within a group.
    pub fn group(vertices: usize, items: impl Iterator<Item = (Vertex, T)> + Clone) -> Self
    where
        T: Clone + Default,
    {
        // Counting two places ahead lets the same array serve as the write positions and end as the starts.
        let mut starts = vec![0u32; vertices + 2];
        items.clone().for_each(|(vertex, _)| starts[vertex.index() + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut grouped = vec![T::default(); starts[vertices + 1] as usize];
        for (vertex, item) in items {
            let next = &mut starts[vertex.index() + 1];
            grouped[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Self { starts, items: grouped }
    }

    /// Adds the list of the next vertex.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn shrink_to_fit(&mut self) {
        self.starts.shrink_to_fit();
        self.items.shrink_to_fit();
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn vertices(&self) -> impl DoubleEndedIterator<Item = Vertex> + ExactSizeIterator + Clone + use<T> {
        (0..self.len() as u32).map(Vertex)
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Every item with its vertex.
    pub fn pairs(&self) -> impl Iterator<Item = (Vertex, &T)> + Clone {
        self.vertices().flat_map(|vertex| self[vertex].iter().map(move |item| (vertex, item)))
    }
}

impl<T> Index<Vertex> for Adjacency<T> {
    type Output = [T];

    #[inline]
    fn index(&self, vertex: Vertex) -> &[T] {
        &self.items[self.starts[vertex.index()] as usize..self.starts[vertex.index() + 1] as usize]
    }
}
