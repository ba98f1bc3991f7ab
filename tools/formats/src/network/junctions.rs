//! Finds where lines over numbered points meet or end. Those points become vertices, and the rest shapes.

pub struct Junctions {
    /// For each point, how often lines pass it, an end counting twice.
    uses: Vec<u8>,
}

impl Junctions {
    /// Each line has at least two points, all numbered below `points`.
    pub fn new<'a>(points: usize, lines: impl Iterator<Item = &'a [usize]>) -> Self {
        let mut uses = vec![0u8; points];
        for line in lines {
            for &point in line.iter().chain(line.first()).chain(line.last()) {
                uses[point] = uses[point].saturating_add(1);
            }
        }
        Self { uses }
    }

    /// The points that are vertices, in order.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        (0..self.uses.len()).filter(|&point| self.uses[point] > 1)
    }

    /// The stretches of a line from each vertex to the next, both included.
    pub fn split<'a>(&self, mut line: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        std::iter::from_fn(move || {
            let end = 1 + line.iter().skip(1).position(|&point| self.uses[point] > 1)?;
            let stretch = &line[..=end];
            line = &line[end..];
            Some(stretch)
        })
    }
}
