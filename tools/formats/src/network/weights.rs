//! Which fields give the weights and the directions of roads.

use silcdb::Weight;

use super::fields::{Fields, Header};
use super::{ImportOptions, Imported, Measure, Weights};
use crate::error::{Result, excerpt};
use crate::osm::profile::open_directions;

/// As in pgRouting, a negative value in these closes the road.
pub const COSTS: &[&str] = &["cost", "weight"];
const REVERSE_COSTS: &[&str] = &["reverse_cost", "rcost", "reverse_weight"];
pub const LENGTHS: &[&str] = &["length_m", "length", "distance", "dist", "len", "length_km", "km", "metres", "meters"];
pub const TIMES: &[&str] = &["travel_time", "time", "cost_s", "duration", "seconds", "minutes"];

/// How the roads of one file are weighed.
pub struct Weighing {
    /// Without it, roads weigh their length.
    forward: Option<usize>,
    backward: Option<usize>,
    /// Costs that are not the weights, but whose signs still tell the directions.
    signs: [Option<usize>; 2],
    oneway: Option<usize>,
    /// Whether a negative weight closes the road, and is not a mistake.
    may_close: bool,
    /// Whether `F` and `T` are Geofabrik's letters for forward and backward.
    has_letters: bool,
    /// Whether the file lists the two directions of a road apart, as OSMnx does.
    lists_arcs: bool,
    undirected: bool,
    unit: Option<&'static str>,
}

impl Weighing {
    pub fn new(header: &Header<'_>, options: &ImportOptions, lists_arcs: bool) -> Result<Self> {
        let forward = match (header.named(options.columns.weight.as_ref())?, options.weight) {
            (Some(named), _) => Some(named),
            (None, None) => header.find(&[COSTS, LENGTHS, TIMES].concat()),
            (None, Some(Measure::Length)) => header.find(LENGTHS),
            (None, Some(Measure::Time)) => {
                let lacking = || header.lacks("holds travel times", "name one with --weight-column");
                Some(header.find(TIMES).ok_or_else(lacking)?)
            }
        };
        let name = forward.map_or("", |field| header.folded(field));
        let (cost, reverse_cost) = (header.find(&["cost"]), header.find(REVERSE_COSTS));
        let backward = (header.named(options.columns.reverse_weight.as_ref())?)
            .or_else(|| forward.and_then(|_| header.find(&[&format!("reverse{name}")])))
            .or(reverse_cost.filter(|_| COSTS.contains(&name)));
        if let (None, Some(backward)) = (forward, backward) {
            return Err(header.lacks(&format!("goes with {}", header.name(backward)), "name it with --weight-column"));
        }
        let signs = if backward.is_none() { [cost.filter(|_| cost != forward), reverse_cost] } else { [None; 2] };
        let is_settled = lists_arcs || options.undirected || backward.or(reverse_cost).is_some();
        let is_osmnx = header.find(&["osmid"]).is_some() || lists_osmnx_arcs(header);
        Ok(Self {
            forward,
            backward,
            signs,
            oneway: header.find(&["oneway"]).filter(|_| !is_settled),
            may_close: backward.is_some() || name.starts_with("cost"),
            has_letters: header.find(&["fclass"]).is_some(),
            lists_arcs,
            undirected: options.undirected,
            unit: match name {
                "lengthm" | "metres" | "meters" => Some("metres"),
                "lengthkm" | "km" => Some("kilometres"),
                "costs" | "seconds" => Some("seconds"),
                "minutes" => Some("minutes"),
                "length" if is_osmnx => Some("metres"),
                "traveltime" if is_osmnx => Some("seconds"),
                _ => None,
            },
        })
    }

    /// For a format that has its own way to tell directions.
    pub fn without_oneway(self) -> Self {
        Self { oneway: None, ..self }
    }

    /// Whether roads are weighed by their shapes, which then need positions.
    pub fn needs_positions(&self) -> bool {
        self.forward.is_none()
    }

    /// Notes what was chosen. `is_two_way` is what holds for a road whose fields do not say.
    pub fn report(&self, header: &Header<'_>, is_two_way: bool, imported: &mut Imported) {
        if let Some(unit) = self.unit {
            imported.network.unit_name(unit);
        }
        imported.notes.push(match self.forward {
            Some(field) => format!("Weights come from {}; --weight-column names another.", header.name(field)),
            None => "Weights are the lengths of the roads; --weight-column names a column instead.".to_owned(),
        });
        imported.notes.push(match (self.backward, self.signs[1].or(self.oneway)) {
            _ if self.undirected => "Every road is open both ways.".to_owned(),
            (Some(field), _) => format!("Weights the other way come from {}; negative is closed.", header.name(field)),
            (None, Some(field)) => format!("Directions come from {}.", header.name(field)),
            (None, None) if is_two_way && !self.lists_arcs => "Every road is open both ways.".to_owned(),
            (None, None) => "Each edge leads one way only; --undirected opens it both ways.".to_owned(),
        });
    }

    /// The weights of one road. `is_two_way` is what holds if its fields do not say.
    pub fn read(&self, header: &Header<'_>, fields: &impl Fields, is_two_way: bool) -> Result<Weights> {
        // Lengths are measured later, so any number that does not close the road stands in for them.
        let forward = self.forward.map_or(Ok(0.0), |field| fields.number(header, field))?;
        if let Some(field) = self.forward.filter(|_| forward < 0.0 && !self.may_close) {
            let problem = format!("{} is {forward}, and a weight cannot be negative", header.name(field));
            return Err(fields.error(problem, "correct it, or name the column `cost` if that closes the road"));
        }
        let backward = self.backward.map_or(Ok(Some(forward)), |field| fields.optional_number(field))?;
        let mut is_open = match self.oneway {
            Some(field) => self.directions(fields, field)?,
            None => [true, self.backward.is_some() || (is_two_way && !self.lists_arcs)],
        };
        let has_cost = |field| Ok(fields.optional_number(field)?.is_some_and(|cost| cost >= 0.0));
        is_open[0] &= self.signs[0].map_or(Ok(true), has_cost)?;
        is_open[1] = self.signs[1].map_or(Ok(is_open[1]), has_cost)?;
        let weights = [Some(forward), backward];
        let mut weights = [0, 1].map(|way| weights[way].filter(|&weight| is_open[way] && weight >= 0.0));
        if self.undirected {
            weights = [weights.into_iter().flatten().reduce(f64::min); 2];
        }
        Ok(weights.map(|weight| weight.map(|weight| self.forward.map_or(Weight::Length, |_| Weight::Given(weight)))))
    }

    fn directions(&self, fields: &impl Fields, field: usize) -> Result<[bool; 2]> {
        let text = fields.text(field);
        let spelling = match text {
            "F" if self.has_letters => "yes",
            "T" if self.has_letters => "-1",
            "t" | "y" | "Y" | "FT" | "1.0" => "yes",
            "TF" | "-1.0" => "-1",
            "" | "f" | "n" | "N" | "B" | "0.0" => "no",
            _ => text,
        };
        open_directions(spelling).ok_or_else(|| {
            let problem = format!("{} in `oneway` does not tell a direction for certain", excerpt(text));
            fields.error(problem, "write yes, no, or -1 for the other way, or pass --undirected")
        })
    }
}

/// Whether these are the edges of an OSMnx graph, where `oneway` only describes a road and each row is one direction.
pub fn lists_osmnx_arcs(header: &Header<'_>) -> bool {
    header.find_group(&[["u", "v", "key"]]).is_some()
}
