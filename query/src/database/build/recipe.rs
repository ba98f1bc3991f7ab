//! What each index is built from, with which settings, and by which builder.
//!
//! A recipe holds just the settings that change what its index stores. So two builds on one network make the same
//! index if their recipes are equal, whatever their threads or memory.

use silcdb_engine::{Entry, Result as StorageResult, SegmentWriter, Snapshot};
use silcdb_index::hierarchy::StoredHierarchy;
use silcdb_index::labels::{LabelAssembler, LabelProducer, LabelSource, Labels};
use silcdb_index::landmarks::Landmarks;
use silcdb_index::network::{Baseline, Facts, Graph};
use silcdb_index::pairs::{EPSILONS, Filing, HashAssembler, HashProducer, PairAssembler, PairProducer, RecordFields};
use silcdb_index::silc::{Coverage, SPREADS, SilcAssembler, SilcProducer};
use silcdb_index::{Assembler, Job, Producer};

use super::Checkpoint;
use crate::generation::Generation;
use crate::{BuildOptions, Error, Index, Result, StorageError, snapshot::State};

const DEFAULT_EPSILON: f64 = 0.25;
const DEFAULT_SPREAD: f64 = 2.0;
/// In weight units. Every integer up to this is exact as an `f64`.
const MAX_RADIUS: u64 = 1 << 52;

/// An index with its settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Recipe {
    pub index: Index,
    pub epsilon: Option<f64>,
    /// In weight units.
    pub radius: Option<u64>,
    /// It is infinite for every index but SILC.
    pub spread: f64,
}

/// How an index is made.
pub(super) enum Builder {
    /// By one call, which writes the whole segment and leaves no checkpoint.
    AtOnce(fn(&Graph, SegmentWriter<'_, '_>, Job<'_>) -> StorageResult<()>),
    /// By the rounds of a [`Contraction`](silcdb_index::hierarchy::Contraction).
    InRounds,
    /// By [`Recipe::with_producer`] and [`Recipe::assembler`].
    InPieces,
}

impl Index {
    /// All that must be built first, in order. That includes the foundations of its foundations.
    pub(super) fn foundations(self) -> &'static [Self] {
        match self {
            Self::Hierarchy | Self::Landmarks => &[],
            Self::Silc | Self::Labels => &[Self::Hierarchy],
            Self::Oracle | Self::Pcp | Self::HashOracle | Self::HashPcp => &[Self::Hierarchy, Self::Labels],
        }
    }

    pub(super) fn builder(self) -> Builder {
        match self {
            Self::Hierarchy => Builder::InRounds,
            Self::Landmarks => Builder::AtOnce(Landmarks::build),
            Self::Silc | Self::Labels | Self::Oracle | Self::Pcp | Self::HashOracle | Self::HashPcp => {
                Builder::InPieces
            }
        }
    }

    /// Whether it can be [built in shards](crate::Snapshot::build_shard).
    ///
    /// ```
    /// use silcdb::Index;
    ///
    /// assert!(Index::Silc.has_shards());
    /// assert!(!Index::Hierarchy.has_shards());
    /// ```
    pub fn has_shards(self) -> bool {
        // A merge needs an index that is built in pieces, and it does not call `dependents::after_build`.
        match self {
            Self::Silc | Self::Oracle | Self::Pcp | Self::HashOracle | Self::HashPcp => true,
            Self::Hierarchy | Self::Labels | Self::Landmarks => false,
        }
    }

    /// About how large it is when it is assembled from pieces of so many bytes.
    pub(super) fn assembled_bytes(self, piece_bytes: u64) -> u64 {
        match self {
            // Their assembler packs the pairs.
            Self::Oracle | Self::Pcp => piece_bytes / 2,
            Self::Silc | Self::Hierarchy | Self::Labels | Self::Landmarks | Self::HashOracle | Self::HashPcp => {
                piece_bytes
            }
        }
    }
}

/// An entry of the catalogue that must be there.
pub(super) fn required_entry<'a>(snapshot: &'a Snapshot, name: &str) -> Result<&'a Entry> {
    Ok(snapshot.entry(name).ok_or_else(|| StorageError::corrupt(format!("{name} is missing")))?)
}

impl Recipe {
    pub fn without_settings(index: Index) -> Self {
        Self { index, epsilon: None, radius: None, spread: f64::INFINITY }
    }

    /// The settings among `options` that bear on this index. Those that do not are checked all the same.
    pub fn new(index: Index, options: &BuildOptions, state: &State) -> Result<Self> {
        index.check_compiled()?;
        if let Some(epsilon) = options.epsilon.filter(|epsilon| !EPSILONS.contains(epsilon)) {
            return Err(Error::invalid("epsilon", epsilon, format!("from {} to {}", EPSILONS.start(), EPSILONS.end())));
        }
        if let Some(radius) = options.radius.filter(|radius| !(0.0..f64::INFINITY).contains(radius)) {
            return Err(Error::invalid("the radius", radius, "a finite number, zero or more"));
        }
        if let Some(spread) = options.spread.filter(|spread| !SPREADS.contains(spread)) {
            return Err(Error::invalid("the spread", spread, format!("{} or more", SPREADS.start())));
        }
        let to_weight_units = |radius| {
            let limit = state.network.facts.units.limits(0.0, radius).upper;
            (limit.get() as u64).min(MAX_RADIUS)
        };
        let bare = Self::without_settings(index);
        Ok(match index {
            Index::Silc => {
                // Whoever names no spread does not mean to replace an index for the sake of one.
                let stored = if options.force { None } else { Self::stored(index, state)? };
                let spread = options.spread.or(stored.map(|stored| stored.spread)).unwrap_or(DEFAULT_SPREAD);
                Self { radius: options.radius.map(to_weight_units), spread, ..bare }
            }
            Index::Oracle | Index::HashOracle => {
                Self { epsilon: Some(options.epsilon.unwrap_or(DEFAULT_EPSILON)), ..bare }
            }
            Index::Pcp | Index::HashPcp => Self { epsilon: options.epsilon, ..bare },
            Index::Hierarchy | Index::Labels | Index::Landmarks => bare,
        })
    }

    /// The recipe that an index was built by, if it is there.
    pub fn stored(index: Index, state: &State) -> Result<Option<Self>> {
        if !state.has(index) {
            return Ok(None);
        }
        let bare = Self::without_settings(index);
        Ok(Some(match index {
            Index::Silc => Self { radius: state.silc()?.radius, spread: state.silc()?.spread, ..bare },
            Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {
                Self { epsilon: state.pairs(index)?.fields.epsilon, ..bare }
            }
            Index::Hierarchy | Index::Labels | Index::Landmarks => bare,
        }))
    }

    /// Whether the index is there with these settings, and no build of it with them is unfinished.
    pub fn is_built(self, state: &State) -> Result<bool> {
        let is_unfinished =
            Checkpoint::of(self.index, &state.store, state.generation).is_some_and(|found| found.recipe() == self);
        Ok(!is_unfinished && Self::stored(self.index, state)? == Some(self))
    }

    /// The checksums of its weights and its foundations, which tell whether those have been dropped or replaced.
    pub fn foundation_checksums(self, state: &State) -> Result<Vec<Option<u32>>> {
        let names = self.index.foundations().iter().map(|index| index.name()).chain([Baseline::NAME]);
        let checksum = |name| Ok(state.generation.entry(&state.store, name).map(Entry::checksum).transpose()?);
        names.map(checksum).collect()
    }

    /// The foundations that the database lacks, and then this.
    pub fn steps(self, state: &State) -> Vec<Self> {
        let missing = self.index.foundations().iter().copied().filter(|&foundation| !state.has(foundation));
        missing.map(Self::without_settings).chain([self]).collect()
    }

    /// Calls `work` with the producer of an index that is built [in pieces](Builder::InPieces), on the foundations in
    /// `snapshot`. The producer is lent and not returned, since it borrows layouts that are decoded here.
    pub fn with_producer<T>(
        &self,
        graph: &Graph,
        snapshot: &Snapshot,
        generation: Generation,
        job: Job<'_>,
        work: impl FnOnce(&dyn Producer) -> Result<T>,
    ) -> Result<T> {
        let foundation = |index: Index| required_entry(snapshot, &generation.name(index.name()));
        let hierarchy = || -> Result<_> { Ok(StoredHierarchy::open(foundation(Index::Hierarchy)?)?) };
        let reader = snapshot.reader();
        match self.index {
            Index::Labels => work(&LabelProducer::new(graph, &hierarchy()?, &reader, job)?),
            Index::Silc => {
                let coverage = match self.radius {
                    Some(radius) => Coverage::Within(radius),
                    None => Coverage::Everywhere(hierarchy()?.load(graph, &reader, job.memory)?),
                };
                work(&SilcProducer::new(graph, coverage, self.spread, job)?)
            }
            Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {
                let labels = &Labels::open(foundation(Index::Labels)?)?;
                let producer = PairProducer::new(graph, LabelSource { labels, snapshot }, self.epsilon, job)?;
                #[cfg(feature = "pcp")]
                let producer =
                    if self.index.has_stem_cuts() { producer.with_stem_cuts(&hierarchy()?, job)? } else { producer };
                match self.index.filing() {
                    Filing::Tree => work(&producer),
                    Filing::Hash => work(&HashProducer::new(producer, snapshot.page_size())?),
                }
            }
            Index::Hierarchy | Index::Landmarks => unreachable!("the {} index is not built in pieces", self.index),
        }
    }

    /// The assembler of an index that is built [in pieces](Builder::InPieces).
    pub fn assembler(&self, facts: &Facts) -> Box<dyn Assembler> {
        match self.index {
            Index::Labels => Box::new(LabelAssembler::new(facts)),
            Index::Silc => Box::new(SilcAssembler::new(self.radius, self.spread)),
            Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {
                let fields = RecordFields { epsilon: self.epsilon, has_stem_cuts: self.index.has_stem_cuts() };
                match self.index.filing() {
                    Filing::Tree => Box::new(PairAssembler::new(self.index.name(), fields)),
                    Filing::Hash => Box::new(HashAssembler::new(self.index.name(), fields)),
                }
            }
            Index::Hierarchy | Index::Landmarks => unreachable!("the {} index is not built in pieces", self.index),
        }
    }
}
