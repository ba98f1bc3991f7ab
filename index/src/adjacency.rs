//! One list for each vertex, all in one array: the compressed sparse row form of a graph.
//!
//! Lists that go by some other dense number use it too, and wrap that number in a [`Vertex`] to index it.

use std::ops::{Index, IndexMut};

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
    /// No lists, with room for so many, and for so many items in all.
    pub fn with_capacity(lists: usize, items: usize) -> Self {
        let mut starts = Vec::with_capacity(lists + 1);
        starts.push(0);
        Self { starts, items: Vec::with_capacity(items) }
    }

    /// Groups items by vertex, keeping their order within a group.
    pub fn group(vertices: usize, items: impl Iterator<Item = (Vertex, T)> + Clone) -> Self
    where
        T: Clone + Default,
    {
        // A counting sort with one array. The list of vertex v is counted at v + 2, so after the running sum its start
        // is at v + 1. That entry serves as its write position, and ends as its end, which is the start of the next
        // list.
        let mut starts = vec![0u32; vertices + 2];
        items.clone().for_each(|(vertex, _)| starts[vertex.index() + 2] += 1);
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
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

    /// The same for a list that can be copied at once.
    #[inline]
    pub fn push_slice(&mut self, list: &[T])
    where
        T: Copy,
    {
        self.items.extend_from_slice(list);
        self.starts.push(self.items.len() as u32);
    }

    /// Adds the lists of the next vertices.
    pub fn append(&mut self, more: &Self)
    where
        T: Clone,
    {
        let offset = self.items.len() as u32;
        self.starts.extend(more.starts[1..].iter().map(|start| offset + start));
        self.items.extend_from_slice(&more.items);
    }

    /// The same lists with other items.
    pub fn map<U>(&self, function: impl FnMut(&T) -> U) -> Adjacency<U> {
        Adjacency { starts: self.starts.clone(), items: self.items.iter().map(function).collect() }
    }

    /// The memory that the lists fill.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.items[..])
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

    /// Where each list starts among the items, and where the last ends.
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// All lists, one after another.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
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

impl<T> IndexMut<Vertex> for Adjacency<T> {
    #[inline]
    fn index_mut(&mut self, vertex: Vertex) -> &mut [T] {
        &mut self.items[self.starts[vertex.index()] as usize..self.starts[vertex.index() + 1] as usize]
    }
}
