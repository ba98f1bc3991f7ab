//! Which fields give the weights of roads, and which of their values close a direction.

use std::cell::Cell;

use silcdb::Weight;

use super::fields::{Fields, Header};
use super::imported::{Imported, Weights};
use super::{ImportOptions, Measure};
use crate::error::Result;
use crate::keys;

/// As in pgRouting, a negative value in these closes the road.
pub const COSTS: &[&str] = &["cost", "weight"];
/// `reverse_co` and `travel_tim` are what a Shapefile leaves of the usual names.
pub const REVERSE_COSTS: &[&str] = &["reverse_cost", "rcost", "reverse_weight", "reverse_co"];
pub const LENGTHS: &[&str] = &["length_m", "length", "distance", "dist", "len", "length_km", "km", "metres", "meters"];
pub const TIMES: &[&str] = &["travel_time", "time", "cost_s", "duration", "seconds", "minutes"];
/// Times that are the weights only when the user asks for time.
pub const OTHER_TIMES: &[&str] = &["travel_tim", "free_flow_time", "vdf_fftt1", "fftt"];

/// Any of these groups of columns shows a table to be osm2po's.
const OSM2PO_COLUMNS: &[[&str; 2]] =
    &[["clazz", "cost"], ["osm_source_id", "cost"], ["geom_way", "cost"], ["kmh", "km"]];
/// The cost by which osm2po closes a direction. Its costs are hours, so no road has as much.
const OSM2PO_CLOSED: f64 = 1_000_000.0;

/// What a field of weights holds.
#[derive(Clone, Copy)]
enum Amount {
    Empty,
    /// Infinity, NaN or osm2po's marker.
    Closed,
    Number(f64),
}

impl Amount {
    fn if_open(self) -> Option<f64> {
        match self {
            Self::Number(number) if number >= 0.0 => Some(number),
            Self::Number(_) | Self::Empty | Self::Closed => None,
        }
    }
}

/// How the roads of one file are weighed.
pub struct Weighing {
    /// Without it, roads weigh their length.
    forward: Option<usize>,
    backward: Option<usize>,
    /// Costs that are not the weights, but still close directions.
    closers: [Option<usize>; 2],
    /// Other measures, in which only infinity closes the road. They may be sparse, and a map's `weight` may be a limit.
    other_measures: Vec<usize>,
    /// Whether a negative weight closes the road, and is not a mistake.
    may_close: bool,
    /// The fields in which osm2po's marker closes a direction.
    osm2po_costs: [Option<usize>; 2],
    /// Whether each road weighs 1, for want of anything else.
    counts_edges: bool,
    is_undirected: bool,
    unit: Option<&'static str>,
    /// The directions that a value other than a negative one has closed.
    closed: Cell<u64>,
    /// The weights that equal osm2po's marker in a table that is not known to be its.
    suspected_markers: Cell<u64>,
}

/// The field that holds a weight for the other direction.
pub fn reverse_of(header: &Header, field: usize) -> Option<usize> {
    let name = header.folded(field);
    header.find(&[format!("reverse{name}")]).or(header.find(REVERSE_COSTS).filter(|_| COSTS.contains(&name)))
}

/// The costs that say which directions are open, whatever the weights are. They are pgRouting's if there are such,
/// and else, where the weights have no reverse, any other measure that has one.
fn closing_costs(header: &Header, has_reverse_weights: bool) -> [Option<usize>; 2] {
    let costs = [header.find(&["cost"]), header.find(REVERSE_COSTS)];
    if costs[1].is_some() || has_reverse_weights {
        return costs;
    }
    let measures = TIMES.iter().chain(LENGTHS).filter_map(|name| header.find(&[name]));
    let mut pairs = measures.filter_map(|field| Some([Some(field), Some(reverse_of(header, field)?)]));
    pairs.next().unwrap_or(costs)
}

fn unit_of(header: &Header, field: usize, is_osm2po: bool) -> Option<&'static str> {
    let is_osmnx = header.find(&["osmid"]).is_some() || header.find_group(&[["u", "v", "key"]]).is_some();
    match header.folded(field) {
        "lengthm" | "metres" | "meters" => Some("metres"),
        "lengthkm" | "km" => Some("kilometres"),
        "costs" | "seconds" => Some("seconds"),
        "minutes" => Some("minutes"),
        "cost" if is_osm2po => Some("hours"),
        "length" if is_osmnx => Some("metres"),
        "traveltime" | "traveltim" if is_osmnx => Some("seconds"),
        _ => None,
    }
}

impl Weighing {
    pub fn new(header: &Header, options: &ImportOptions) -> Result<Self> {
        let is_osm2po = header.find_group(OSM2PO_COLUMNS).is_some();
        let forward = match (header.named(&options.columns.weight)?, options.weight) {
            (Some(named), _) => Some(named),
            (None, None) => header.find(&[COSTS, LENGTHS, TIMES].concat()),
            (None, Some(Measure::Length)) => header.find(LENGTHS),
            (None, Some(Measure::Time)) => {
                let times =
                    header.find(&[TIMES, OTHER_TIMES].concat()).or(header.find(&["cost"]).filter(|_| is_osm2po));
                Some(times.ok_or_else(|| header.lacks("holds travel times", "name one with --weight-column"))?)
            }
        };
        let named_backward = header.named(&options.columns.reverse_weight)?;
        let backward = named_backward.or_else(|| reverse_of(header, forward?));
        if let (None, Some(backward)) = (forward, backward) {
            let what = format!("goes with {}", header.quoted(backward));
            return Err(header.lacks(&what, "name it with --weight-column"));
        }
        // A user who names both weights has said everything.
        let costs = if named_backward.is_some() { [None; 2] } else { closing_costs(header, backward.is_some()) };
        let osm2po_costs = [header.find(&["cost"]), header.find(REVERSE_COSTS)];
        // With a weight for each direction, an infinite one need not close both.
        let has_directions = backward.or(costs[1]).is_some();
        let measures = COSTS.iter().chain(TIMES).filter_map(|name| header.find(&[name]));
        let other_measures = measures.filter(|&field| !has_directions && Some(field) != forward).collect();
        Ok(Self {
            other_measures,
            forward,
            backward,
            closers: [costs[0].filter(|_| costs[0] != forward), costs[1].filter(|_| costs[1] != backward)],
            may_close: backward.is_some() || forward.is_some_and(|field| header.folded(field).starts_with("cost")),
            osm2po_costs: osm2po_costs.map(|field| field.filter(|_| is_osm2po)),
            counts_edges: false,
            is_undirected: options.undirected,
            unit: forward.and_then(|field| unit_of(header, field, is_osm2po)),
            closed: Cell::new(0),
            suspected_markers: Cell::new(0),
        })
    }

    /// Whether roads are weighed by their shapes, which then need positions.
    pub fn needs_positions(&self) -> bool {
        self.forward.is_none() && !self.counts_edges
    }

    /// Lets each road weigh 1 instead.
    pub fn count_edges(&mut self) {
        self.counts_edges = true;
        self.unit = Some("edges");
    }

    /// Whether some field says for each road if it is open backward.
    pub fn settles_directions(&self) -> bool {
        self.backward.or(self.closers[1]).is_some()
    }

    /// The field of the weights, unless roads weigh their length.
    pub fn field(&self) -> Option<usize> {
        self.forward
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> {
        [self.forward, self.backward].into_iter().chain(self.closers).flatten()
    }

    fn amount(&self, fields: &impl Fields, field: usize) -> Result<Amount> {
        let text = fields.text(field);
        if !text.is_empty() && (keys::is_missing(text) || is_infinite(text)) {
            return Ok(Amount::Closed);
        }
        Ok(match fields.optional_number(field)? {
            None => Amount::Empty,
            Some(number) if number >= OSM2PO_CLOSED && self.osm2po_costs.contains(&Some(field)) => Amount::Closed,
            Some(number) => Amount::Number(number),
        })
    }

    fn forward_amount(&self, header: &Header, fields: &impl Fields) -> Result<Amount> {
        if self.other_measures.iter().any(|&field| is_infinite(fields.text(field))) {
            return Ok(Amount::Closed);
        }
        // Lengths are measured later, so any number that does not close the road stands in for them.
        let Some(field) = self.forward else { return Ok(Amount::Number(1.0)) };
        let closer = self.closers[0].map(|closer| self.amount(fields, closer)).transpose()?;
        let is_closed_anyway = closer.is_some_and(|closer| closer.if_open().is_none());
        match self.amount(fields, field)? {
            Amount::Empty if self.backward.is_none() && !is_closed_anyway => Err(fields
                .error(format!("{} is empty", header.quoted(field)), "fill it in, with `inf` if the road is closed")),
            Amount::Number(number) if number < 0.0 && !self.may_close => {
                let problem = format!("{} is {number}, and a weight cannot be negative", header.quoted(field));
                Err(fields.error(problem, "correct it, or name the column `cost` if that closes the road"))
            }
            amount => Ok(amount),
        }
    }

    /// The weights of a road in the directions that `is_open` and its costs leave open.
    pub fn read(&self, header: &Header, fields: &impl Fields, is_open: [bool; 2]) -> Result<[Option<f64>; 2]> {
        let forward = self.forward_amount(header, fields)?;
        let amounts = [forward, self.backward.map_or(Ok(forward), |field| self.amount(fields, field))?];
        let mut weights = [None; 2];
        for way in (0..2).filter(|&way| is_open[way]) {
            let cost = self.closers[way].map_or(Ok(amounts[way]), |field| self.amount(fields, field))?;
            weights[way] = cost.if_open().and(amounts[way].if_open());
            let is_marked = matches!(cost, Amount::Closed) || matches!(amounts[way], Amount::Closed);
            self.closed.update(|count| count + u64::from(is_marked));
            let is_suspect = self.backward.is_some() && weights[way] == Some(OSM2PO_CLOSED);
            self.suspected_markers.update(|count| count + u64::from(is_suspect));
        }
        Ok(if self.is_undirected { [weights.into_iter().flatten().reduce(f64::min); 2] } else { weights })
    }

    /// What the library takes for the numbers that [`Self::read`] gave.
    pub fn weights(&self, numbers: [Option<f64>; 2]) -> Weights {
        numbers.map(|number| number.map(|number| if self.needs_positions() { Weight::Length } else { number.into() }))
    }

    /// Notes what was chosen, once all roads have been read.
    pub fn report(&self, header: &Header, imported: &mut Imported) {
        if let Some(unit) = self.unit {
            imported.network.unit_name(unit);
        }
        imported.note(match self.forward {
            Some(field) => format!("Weights come from {}; --weight-column names another.", header.quoted(field)),
            None if self.counts_edges => "There are no weights, so a distance counts edges.".to_owned(),
            None => "Weights are the lengths of the roads; --weight-column names a column instead.".to_owned(),
        });
        if let Some(field) = self.backward {
            imported.note(format!("Weights the other way come from {}; negative is closed.", header.quoted(field)));
        }
        let closers: Vec<_> = self.closers.into_iter().flatten().collect();
        if !closers.is_empty() {
            imported.note(format!(
                "Directions are closed where {} is negative or empty.",
                header.quoted_all(&closers).replace(", ", " or ")
            ));
        }
        let markers =
            if self.osm2po_costs[0].is_some() { "osm2po's 1000000, infinity or NaN" } else { "infinity or NaN" };
        imported.note_count(&format!("Directions closed by a weight of {markers}"), self.closed.get());
        if self.suspected_markers.get() > 0 {
            imported.warn(format_args!(
                "weights of exactly 1000000 were kept as weights ({} of them); if they mark closed directions, as osm2po's do, write -1 instead.",
                self.suspected_markers.get()
            ));
        }
    }
}

pub fn is_infinite(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['+', '-']);
    unsigned.eq_ignore_ascii_case("inf") || unsigned.eq_ignore_ascii_case("infinity") || unsigned == "∞"
}
