//! Finds where lines over numbered points meet or end. Those points become vertices, and the rest shapes.

pub struct Junctions {
    /// For each point, how many segments end there.
    segments: Vec<u8>,
    /// For each point, whether a line ends or must be cut there.
    is_cut: Vec<bool>,
}

impl Junctions {
    /// Each line has at least two points, all numbered below `points`.
    pub fn new<'a>(points: usize, lines: impl Iterator<Item = &'a [usize]>) -> Self {
        let mut junctions = Self { segments: vec![0; points], is_cut: vec![false; points] };
        for line in lines {
            for &point in line.windows(2).flatten() {
                junctions.segments[point] = junctions.segments[point].saturating_add(1);
            }
            line.first().into_iter().chain(line.last()).for_each(|&end| junctions.is_cut[end] = true);
        }
        junctions
    }

    /// Makes a point a vertex. False if it lies on no line.
    pub fn cut_at(&mut self, point: usize) -> bool {
        self.is_cut[point] = self.segments[point] > 0;
        self.is_cut[point]
    }

    /// Whether three or more roads meet at a point.
    pub fn is_crossing(&self, point: usize) -> bool {
        self.segments[point] > 2
    }

    fn is_vertex(&self, point: usize) -> bool {
        self.is_cut[point] || self.is_crossing(point)
    }

    /// The points that are vertices, in order.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        (0..self.segments.len()).filter(|&point| self.is_vertex(point))
    }

    /// The stretches of a line from each vertex to the next, both included.
    pub fn split<'a>(&self, mut line: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        std::iter::from_fn(move || {
            let end = 1 + line.iter().skip(1).position(|&point| self.is_vertex(point))?;
            let stretch = &line[..=end];
            line = &line[end..];
            Some(stretch)
        })
    }
}
