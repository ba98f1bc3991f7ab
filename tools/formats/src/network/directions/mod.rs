//! Which ways the roads of a file are open.
//!
//! One rule is chosen for the whole file. A wrong choice gives wrong distances and no error, so the report names the
//! rule, and also every field that might tell directions and was not used.

mod unused;
mod values;

pub use self::values::DirectionValues;
use self::values::{implied_by_tags, nested_tag, oneway, truth};
use super::ImportOptions;
use super::fields::{Fields, Header};
use super::imported::Imported;
use super::weights::Weighing;
use crate::error::{Result, excerpt, quoted_list};
use crate::keys;

/// Whether a road is open forward, and whether it is open backward.
pub type Open = [bool; 2];

pub const FORWARD: Open = [true, false];
pub const BACKWARD: Open = [false, true];
pub const BOTH: Open = [true; 2];

/// Fields that are true for an edge that leads one way. GMNS has the first.
const DIRECTED: &[&str] = &["directed", "is_directed"];
/// Fields that are true for an edge that leads both ways.
const TWO_WAY: &[&str] = &["two_way", "is_two_way", "bidirectional", "is_bidirectional", "undirected"];
const ONEWAY: &[&str] = &["oneway", "is_oneway"];
/// Fields that hold OpenStreetMap's other tags: GDAL's hstore, or a JSON object.
const NESTED_TAGS: &[&str] = &["other_tags", "tags", "all_tags"];

/// The fields of OpenStreetMap's tags that bear on direction.
#[derive(Clone, Copy, Default)]
struct TagFields {
    oneway: Option<usize>,
    highway: Option<usize>,
    junction: Option<usize>,
    nested: Option<usize>,
    /// Whether `F` and `T` are Geofabrik's letters for forward and backward.
    has_letters: bool,
}

enum Rule {
    /// Nothing in the file says, so its format does.
    Unstated,
    /// The user has opened every road both ways.
    Undirected,
    /// The weights or the costs say, for each direction, whether it is open.
    Weights,
    /// OSMnx's directed graph, where each row is one direction and `oneway` only describes the street.
    OsmnxArcs {
        oneway: Option<usize>,
    },
    /// A field of truth values, with what true and false stand for.
    Truth {
        field: usize,
        meanings: [Open; 2],
    },
    /// A field whose values the user has spelled out.
    Spelled {
        field: usize,
        values: DirectionValues,
    },
    Tags(TagFields),
}

/// What a reader knows of its file before the rule is chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// A table of edges, each of which leads one way unless it says otherwise.
    Edges,
    /// The lines of a map, which are open both ways unless they say otherwise.
    Lines,
    /// OSMnx's undirected graph, which lists each street once.
    OsmnxStreets,
    /// A format that declares the direction of each edge itself.
    Declared,
}

pub struct Directions {
    rule: Rule,
    is_directed: bool,
    /// Whether `oneway` or the like has decided, or the user. Other fields then most likely repeat or refine that.
    is_decided: bool,
    /// The names of the fields that might tell directions and are not used.
    unused: Vec<String>,
}

impl Rule {
    fn choose<F: Fields>(
        header: &Header,
        options: &ImportOptions,
        weighing: &Weighing,
        listing: Listing,
        sample: impl Iterator<Item = F> + Clone,
    ) -> Result<Self> {
        let has_letters = header.find(&["fclass"]).is_some();
        if let Some(field) = header.named(&options.columns.direction)? {
            return Ok(match options.direction_values.clone() {
                Some(values) => Self::Spelled { field, values },
                None => Self::Tags(TagFields { oneway: Some(field), has_letters, ..TagFields::default() }),
            });
        }
        if options.undirected {
            return Ok(Self::Undirected);
        }
        if weighing.settles_directions() {
            return Ok(Self::Weights);
        }
        if listing == Listing::Declared {
            return Ok(Self::Unstated);
        }
        let oneway = header.find(ONEWAY);
        if listing != Listing::OsmnxStreets && header.find_group(&[["u", "v", "key"]]).is_some() {
            return Ok(Self::OsmnxArcs { oneway });
        }
        // These names are less sure than `oneway`, so their values must bear them out.
        let holds_truth = |&field: &usize| {
            sample.clone().all(|row| keys::is_missing(row.text(field)) || truth(row.text(field)).is_some())
        };
        if let Some(field) = header.find(DIRECTED).filter(holds_truth) {
            return Ok(Self::Truth { field, meanings: [FORWARD, BOTH] });
        }
        if let Some(field) = header.find(TWO_WAY).filter(|field| oneway.is_none() && holds_truth(field)) {
            return Ok(Self::Truth { field, meanings: [BOTH, FORWARD] });
        }
        let tags = TagFields {
            oneway,
            highway: header.find(&["highway"]),
            junction: header.find(&["junction"]),
            nested: header.find(NESTED_TAGS),
            has_letters,
        };
        // In a table of edges, the class of a road alone is no reason to open it both ways.
        let applies = oneway.is_some() || (listing != Listing::Edges && !tags.fields().is_empty());
        Ok(if applies { Self::Tags(tags) } else { Self::Unstated })
    }

    fn fields(&self) -> Vec<usize> {
        match self {
            Self::Unstated | Self::Undirected | Self::Weights | Self::OsmnxArcs { .. } => Vec::new(),
            Self::Truth { field, .. } | Self::Spelled { field, .. } => vec![*field],
            Self::Tags(tags) => tags.fields(),
        }
    }
}

impl TagFields {
    fn fields(&self) -> Vec<usize> {
        [self.oneway, self.highway, self.junction, self.nested].into_iter().flatten().collect()
    }

    fn read(&self, header: &Header, fields: &impl Fields) -> Result<Open> {
        let tag = |field: Option<usize>, key: &str| {
            let own = field.map(|field| fields.text(field)).filter(|text| !keys::is_missing(text));
            own.or_else(|| nested_tag(fields.text(self.nested?), key))
        };
        let Some(text) = tag(self.oneway, "oneway") else {
            return Ok(implied_by_tags(tag(self.highway, "highway"), tag(self.junction, "junction")));
        };
        oneway(text, self.has_letters).ok_or_else(|| {
            let name = self.oneway.map_or("`oneway`".to_owned(), |field| header.quoted(field));
            let problem = format!("{} in {name} does not tell a direction for certain", excerpt(text));
            let remedy = "write yes, no, or -1 for the other way, spell its values out with --direction-column and \
                          --direction-values, or pass --undirected";
            fields.error(problem, remedy)
        })
    }
}

impl Directions {
    /// Chooses the rule. `sample` is the first rows, and `other_fields` those that give ends and shapes.
    pub fn new<F: Fields>(
        header: &Header,
        options: &ImportOptions,
        weighing: &Weighing,
        listing: Listing,
        sample: impl Iterator<Item = F> + Clone,
        other_fields: &[usize],
    ) -> Result<Self> {
        let rule = Rule::choose(header, options, weighing, listing, sample.clone())?;
        let used: Vec<_> =
            rule.fields().into_iter().chain(weighing.fields()).chain(other_fields.iter().copied()).collect();
        let is_undecided = matches!(rule, Rule::Unstated | Rule::Tags(TagFields { oneway: None, .. }));
        Ok(Self {
            rule,
            is_directed: options.directed,
            is_decided: options.directed || !is_undecided,
            unused: unused::plausible_fields(header, &used, sample),
        })
    }

    /// Says that the format itself has left no doubt about the directions.
    pub fn take_as_decided(&mut self) {
        self.is_decided = true;
    }

    /// The ways in which one road is open, if its weights allow. `unstated` is what holds if nothing says.
    pub fn read(&self, header: &Header, fields: &impl Fields, unstated: Open) -> Result<Open> {
        let unclear = |field: usize, remedy: &str| {
            let problem = format!("{} in {} is no direction", excerpt(fields.text(field)), header.quoted(field));
            fields.error(problem, remedy)
        };
        match &self.rule {
            Rule::Unstated => Ok(unstated),
            Rule::Undirected | Rule::Weights => Ok(BOTH),
            Rule::OsmnxArcs { .. } => Ok(FORWARD),
            Rule::Truth { field, .. } if keys::is_missing(fields.text(*field)) => Ok(unstated),
            Rule::Truth { field, meanings: [if_true, if_false] } => {
                let is_true = truth(fields.text(*field)).ok_or_else(|| unclear(*field, "write true or false"))?;
                Ok(if is_true { *if_true } else { *if_false })
            }
            Rule::Spelled { field, values } => {
                values.open(fields.text(*field)).ok_or_else(|| unclear(*field, "add it to --direction-values"))
            }
            Rule::Tags(tags) => tags.read(header, fields),
        }
    }

    /// Under `--directed`, leaves a road one direction: forward, unless only the other is open.
    pub fn restrict(&self, [forward, backward]: [Option<f64>; 2]) -> [Option<f64>; 2] {
        [forward, backward.filter(|_| !self.is_directed || forward.is_none())]
    }

    /// Whether a road that is open both ways is so without the user or its own weights having said it.
    pub fn infers_two_way_roads(&self) -> bool {
        !matches!(self.rule, Rule::Undirected | Rule::Weights)
    }

    /// Whether a row of OSMnx's arcs belongs to a two-way street, and so should have a row for the way back.
    pub fn expects_opposite(&self, fields: &impl Fields) -> bool {
        let Rule::OsmnxArcs { oneway: Some(field) } = self.rule else { return false };
        !self.is_directed && truth(fields.text(field)) == Some(false)
    }

    /// Notes the rule. `unstated` is the sentence for a file in which no field says.
    pub fn report(&self, header: &Header, unstated: &str, imported: &mut Imported) {
        match &self.rule {
            _ if self.is_directed => imported.note("Each edge leads one way only, as --directed says."),
            Rule::Unstated => imported.note(unstated),
            Rule::Undirected => imported.note("Every road is open both ways."),
            Rule::Weights => {}
            Rule::OsmnxArcs { .. } => {
                imported.note("Each edge leads one way only, as `u`, `v` and `key` show in OSMnx.")
            }
            Rule::Truth { .. } | Rule::Spelled { .. } | Rule::Tags(_) => {
                imported.note(format!("Directions come from {}.", header.quoted_all(&self.rule.fields())));
            }
        }
        if self.unused.is_empty() {
            return;
        }
        let names = quoted_list(&self.unused, ", ");
        if self.is_decided {
            imported.note(format!("Not used for directions: {names}."));
        } else {
            imported.warn(format_args!(
                "{names} may say which way roads run, and was not used; --direction-column and --direction-values \
                 read such a column."
            ));
        }
    }
}
