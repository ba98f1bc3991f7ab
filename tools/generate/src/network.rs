//! The generated network and its DIMACS form.

use std::io::{self, BufWriter, Write};

use silcdb::{Coordinates, NetworkBuilder, NetworkError, NewRoad};

const MICRODEGREES_PER_DEGREE: f64 = 1e6;
/// Weights count tenths of a second.
pub(crate) const WEIGHT_PER_SECOND: f64 = 10.0;

/// A directed road network. A vertex's id is its index in `positions`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RoadNetwork {
    /// Longitude and latitude of each vertex, in millionths of a degree.
    pub positions: Vec<(i32, i32)>,
    /// The arcs, sorted by tail and then head, without loops or duplicates. A two-way road gives two.
    pub arcs: Vec<RoadArc>,
}

/// One direction of a stretch of road.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoadArc {
    /// The vertex it leaves, counted from 0.
    pub tail: u32,
    /// The vertex it enters, counted from 0.
    pub head: u32,
    /// Travel time in tenths of a second, at least 1.
    pub weight: u32,
}

impl RoadNetwork {
    /// The network as input for a database: keyed from 1 as in the DIMACS files, and weighed in seconds.
    ///
    /// # Errors
    ///
    /// If the builder refuses a vertex or a road. It refuses none that [`generate`](crate::generate) has made.
    pub fn to_builder(&self) -> Result<NetworkBuilder, NetworkError> {
        let mut builder = NetworkBuilder::new();
        builder.coordinates(Coordinates::LonLat).unit_name("seconds");
        for (&(x, y), key) in self.positions.iter().zip(1u32..) {
            builder.add_vertex(key, [x, y].map(|microdegrees| f64::from(microdegrees) / MICRODEGREES_PER_DEGREE))?;
        }
        for arc in &self.arcs {
            builder.add_road(NewRoad::one_way(
                arc.tail + 1,
                arc.head + 1,
                f64::from(arc.weight) / WEIGHT_PER_SECOND,
            ))?;
        }
        Ok(builder)
    }

    /// Writes the arcs as a DIMACS `.gr` file, whose vertices count from 1. The output is buffered and flushed.
    ///
    /// # Errors
    ///
    /// If the output cannot be written.
    pub fn write_arcs(&self, output: impl Write) -> io::Result<()> {
        let mut output = BufWriter::new(output);
        writeln!(output, "c Generated road network: travel times in tenths of a second")?;
        writeln!(output, "p sp {} {}", self.positions.len(), self.arcs.len())?;
        for arc in &self.arcs {
            writeln!(output, "a {} {} {}", u64::from(arc.tail) + 1, u64::from(arc.head) + 1, arc.weight)?;
        }
        output.flush()
    }

    /// Writes the positions as a DIMACS `.co` file, whose vertices count from 1. The output is buffered and flushed.
    ///
    /// # Errors
    ///
    /// If the output cannot be written.
    pub fn write_positions(&self, output: impl Write) -> io::Result<()> {
        let mut output = BufWriter::new(output);
        writeln!(output, "c Generated road network: longitude and latitude in millionths of a degree")?;
        writeln!(output, "p aux sp co {}", self.positions.len())?;
        for (index, (longitude, latitude)) in self.positions.iter().enumerate() {
            writeln!(output, "v {} {longitude} {latitude}", index + 1)?;
        }
        output.flush()
    }
}
