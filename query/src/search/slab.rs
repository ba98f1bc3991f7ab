//! A home for large queue entries, so that the heap moves only their numbers.

pub struct Slab<T> {
    items: Vec<Option<T>>,
    vacant: Vec<u32>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { items: Vec::new(), vacant: Vec::new() }
    }
}

impl<T> Slab<T> {
    #[inline]
    pub fn insert(&mut self, item: T) -> u32 {
        let number = self.vacant.pop().unwrap_or_else(|| {
            self.items.push(None);
            self.items.len() as u32 - 1
        });
        self.items[number as usize] = Some(item);
        number
    }

    #[inline]
    pub fn remove(&mut self, number: u32) -> T {
        self.vacant.push(number);
        self.items[number as usize].take().expect("each number is queued once")
    }
}
