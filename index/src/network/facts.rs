//! What the catalogue says of a network, and so what is known of it without reading a page.

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode};

use super::{Costs, LineBound, VERSION_AS_IMPORTED, VERSION_WITHOUT_COPIES, VERSION_WITHOUT_SEAM};
use crate::geometry::{Grid, Point, Rectangle};
use crate::{Direction, Distance, Units};

/// The facts about a network that are kept in the catalogue.
#[derive(Clone, Debug, PartialEq)]
pub struct Facts {
    /// The number of stored vertices, which counts every copy. The components below are those of the same.
    pub vertices: u32,
    /// The number of roads.
    pub roads: u32,
    /// The number of directions in which roads are open, counting parallel roads and loops.
    pub directions: u32,
    /// The number of weakly connected components.
    pub weak_components: u32,
    /// The number of strongly connected components.
    pub strong_components: u32,
    /// The number of vertices in the largest strong component.
    pub largest_component: u32,
    /// Whether every arc has an opposite of the same weight.
    pub is_symmetric: bool,
    /// Whether any vertex has a key that is not an integer.
    pub has_text_keys: bool,
    /// The scale of the weights.
    pub units: Units,
    /// What the weights measure, if the input said.
    pub unit_name: String,
    /// The order of paths.
    pub costs: Costs,
    /// The tie to the user's coordinates.
    pub grid: Grid,
    /// The north-east corner of the roads; the south-west one is the grid's.
    pub corner: Point,
    /// What the straight line says of a distance.
    pub line: LineBound,
}

impl Facts {
    /// A lower bound on the distance from any vertex in one rectangle to any in another.
    #[inline]
    pub fn straight_line(&self, from: impl Into<Rectangle>, to: impl Into<Rectangle>) -> Distance {
        Distance::new(self.line.least_weight(self.grid.metric.least_squared(from.into(), to.into()).sqrt()))
    }

    /// The directions that an index must store apart. In a symmetric network, the forward one serves for both.
    pub(crate) fn distinct_directions(&self) -> &'static [Direction] {
        if self.is_symmetric { &[Direction::Forward] } else { &Direction::BOTH }
    }

    /// The earliest version of the entry that can describe the network.
    pub(super) fn version(&self, has_new_part: bool) -> u32 {
        match (has_new_part, self.grid.has_seam()) {
            (true, _) => VERSION_AS_IMPORTED,
            (false, true) => VERSION_WITHOUT_COPIES,
            (false, false) => VERSION_WITHOUT_SEAM,
        }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        for count in [self.vertices, self.roads, self.directions] {
            out.put_varint(count.into());
        }
        for count in [self.weak_components, self.strong_components, self.largest_component] {
            out.put_varint(count.into());
        }
        out.push(self.is_symmetric.into());
        out.push(self.has_text_keys.into());
        out.push(self.units.decimals);
        out.push(self.costs.zero_bits as u8);
        out.put_bytes(self.unit_name.as_bytes());
        self.grid.encode(out);
        out.put_varint(self.corner.morton());
        out.put_f64(self.line.least_ratio);
    }

    pub(super) fn decode(meta: &mut Decoder<'_>) -> Result<Self> {
        Ok(Self {
            vertices: meta.narrow()?,
            roads: meta.narrow()?,
            directions: meta.narrow()?,
            weak_components: meta.narrow()?,
            strong_components: meta.narrow()?,
            largest_component: meta.narrow()?,
            is_symmetric: meta.byte()? != 0,
            has_text_keys: meta.byte()? != 0,
            units: Units { decimals: meta.byte()? },
            costs: Costs { zero_bits: meta.byte()?.into() },
            unit_name: meta.text()?.to_owned(),
            grid: Grid::decode(meta)?,
            corner: Point::from_morton(meta.varint()?),
            line: LineBound::decode_least(meta)?,
        })
    }
}
