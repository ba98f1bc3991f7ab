//! An index with its settings, and the builder that goes with them.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Snapshot};
use silcdb_index::hierarchy::StoredHierarchy;
use silcdb_index::labels::{LabelAssembler, LabelProducer, LabelSource, Labels};
use silcdb_index::network::{self, Facts, Graph};
use silcdb_index::pairs::{Contents, EPSILONS, PairAssembler, PairProducer};
use silcdb_index::silc::{Reach, SilcAssembler, SilcProducer};
use silcdb_index::{Assembler, Job, Producer};

use super::Checkpoint;
use crate::{BuildOptions, Error, Index, Result, StorageError, snapshot::State};

const DEFAULT_EPSILON: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Recipe {
    pub index: Index,
    pub epsilon: Option<f64>,
    /// In weight units.
    pub radius: Option<u64>,
}

impl Index {
    /// What must be built first, in order.
    pub(super) fn foundations(self) -> &'static [Self] {
        match self {
            Self::Hierarchy | Self::Landmarks => &[],
            Self::Silc | Self::Labels => &[Self::Hierarchy],
            Self::Oracle | Self::Pcp => &[Self::Hierarchy, Self::Labels],
        }
    }
}

fn entry<'a>(snapshot: &'a Snapshot, name: &str) -> Result<&'a Entry> {
    Ok(snapshot.entry(name).ok_or_else(|| StorageError::corrupt(format!("{name} is missing")))?)
}

impl Recipe {
    pub fn plain(index: Index) -> Self {
        Self { index, epsilon: None, radius: None }
    }

    /// The settings among `options` that bear on this index.
    pub fn new(index: Index, options: &BuildOptions, state: &State) -> Result<Self> {
        index.check_compiled()?;
        if let Some(epsilon) = options.epsilon.filter(|epsilon| !EPSILONS.contains(epsilon)) {
            return Err(Error::invalid("epsilon", epsilon, format!("from {} to {}", EPSILONS.start(), EPSILONS.end())));
        }
        if let Some(radius) = options.radius.filter(|radius| !(0.0..f64::INFINITY).contains(radius)) {
            return Err(Error::invalid("the radius", radius, "a finite number, zero or more"));
        }
        let weight = |radius| (state.network.facts.units.limits(0.0, radius).upper.get() as u64).min(1 << 52);
        Ok(match index {
            Index::Silc => Self { radius: options.radius.map(weight), ..Self::plain(index) },
            Index::Oracle => Self { epsilon: options.epsilon.or(Some(DEFAULT_EPSILON)), ..Self::plain(index) },
            Index::Pcp => Self { epsilon: options.epsilon, ..Self::plain(index) },
            _ => Self::plain(index),
        })
    }

    /// That of an index which has been built.
    fn stored(index: Index, state: &State) -> Result<Option<Self>> {
        Ok(match index {
            _ if !state.has(index) => None,
            Index::Silc => Some(Self { radius: state.silc()?.radius, ..Self::plain(index) }),
            Index::Oracle | Index::Pcp => {
                Some(Self { epsilon: state.pairs(index)?.contents.epsilon, ..Self::plain(index) })
            }
            _ => Some(Self::plain(index)),
        })
    }

    /// Whether the index is there with these settings, and no build of it with them is unfinished.
    pub fn is_built(self, state: &State) -> Result<bool> {
        let is_unfinished = Checkpoint::of(self.index, &state.store).is_some_and(|found| found.recipe() == self);
        Ok(!is_unfinished && Self::stored(self.index, state)? == Some(self))
    }

    /// The checksums of its foundations in a snapshot, which tell whether those have been dropped or replaced.
    pub fn foundation_checksums(self, snapshot: &Snapshot) -> Result<Vec<Option<u32>>> {
        let checksum = |index: &Index| Ok(snapshot.entry(index.name()).map(Entry::checksum).transpose()?);
        self.index.foundations().iter().map(checksum).collect()
    }

    /// The foundations that the database lacks, and then this.
    pub fn steps(self, state: &State) -> Vec<Self> {
        let missing = self.index.foundations().iter().filter(|&&step| !state.has(step));
        missing.map(|&step| Self::plain(step)).chain([self]).collect()
    }

    /// What pieces must agree in to be parts of one index.
    pub fn signature(&self, database: &Snapshot, tasks: usize) -> Result<Signature> {
        let network = entry(database, network::NAME)?.checksum()?;
        Ok(Signature { release: env!("CARGO_PKG_VERSION").to_owned(), network, recipe: *self, tasks })
    }

    /// Prepares the build of an index that is made of pieces, on the foundations in `snapshot`.
    pub fn with_producer<T>(
        &self,
        graph: &Graph,
        snapshot: &Snapshot,
        job: Job<'_>,
        work: impl FnOnce(&dyn Producer) -> Result<T>,
    ) -> Result<T> {
        let (hierarchy, reader) =
            (StoredHierarchy::open(entry(snapshot, Index::Hierarchy.name())?)?, snapshot.reader());
        match (self.index, self.radius) {
            (Index::Labels, _) => work(&LabelProducer::new(graph, &hierarchy, &reader, job.kernel)?),
            (Index::Silc, Some(radius)) => work(&SilcProducer::new(graph, Reach::Within(radius), job)?),
            (Index::Silc, None) => {
                work(&SilcProducer::new(graph, Reach::Everywhere(hierarchy.load(graph, &reader)?), job)?)
            }
            _ => {
                let labels = &Labels::open(entry(snapshot, Index::Labels.name())?)?;
                let producer = PairProducer::new(graph, LabelSource { labels, snapshot }, self.epsilon, job)?;
                #[cfg(feature = "pcp")]
                if self.index == Index::Pcp {
                    return work(&producer.with_passages(&hierarchy, job)?);
                }
                work(&producer)
            }
        }
    }

    pub fn assembler(&self, facts: &Facts) -> Box<dyn Assembler> {
        match self.index {
            Index::Labels => Box::new(LabelAssembler::new(facts)),
            Index::Silc => Box::new(SilcAssembler::new(self.radius)),
            index => Box::new(PairAssembler::new(
                index.name(),
                Contents { epsilon: self.epsilon, has_passages: index == Index::Pcp },
            )),
        }
    }
}

/// Names one build. Another release may cut the work differently.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Signature {
    pub release: String,
    /// The checksum of the network.
    pub network: u32,
    pub recipe: Recipe,
    pub tasks: usize,
}

impl Signature {
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.put_bytes(self.release.as_bytes());
        out.put_varint(self.network.into());
        out.put_bytes(self.recipe.index.name().as_bytes());
        out.put_f64(self.recipe.epsilon.unwrap_or(0.0));
        out.put_varint(self.recipe.radius.map_or(0, |radius| radius + 1));
        out.put_varint(self.tasks as u64);
    }

    pub fn decode(bytes: &mut Decoder<'_>) -> Option<Self> {
        let (release, network, index) =
            (bytes.text().ok()?.to_owned(), bytes.narrow().ok()?, bytes.text().ok()?.parse().ok()?);
        let epsilon = Some(bytes.f64().ok()?).filter(|epsilon| EPSILONS.contains(epsilon));
        let recipe = Recipe { index, epsilon, radius: bytes.varint().ok()?.checked_sub(1) };
        Some(Self { release, network, recipe, tasks: bytes.narrow::<u32>().ok()? as usize })
    }
}
