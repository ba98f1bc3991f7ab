//! The bench on which experiments run: a copy of the database, seeded samples, and one way to measure.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use silcdb::{
    CacheSize, Coordinates, Cost, Database, Index, Info, Key, Location, Method, Object, Options, Query, Searcher,
};
use silcdb_engine::ScratchFolder;

use crate::{Error, Result, Settings, claim::Claim, sheet::Findings};

/// An exact method may differ from the reference by this share, for the rounding of floats.
const ROUNDING: f64 = 1e-9;

/// What [`Workload::measure`] gives, as means over the queries.
pub const COSTS: &[&str] = &[
    "page_faults",
    "io_ms",
    "cpu_ms",
    "refinements",
    "queue_peak",
    "queue_operations",
    "vertices_visited",
    "page_requests",
    "vertices_reached",
    "bound_operations",
    "unranked_results",
    "landmark_bounds",
    "total_ms",
];
/// The first of [`COSTS`], which most plots show.
pub const TIMES: &[&str] = &["page_faults", "io_ms", "cpu_ms"];

/// One of [`COSTS`] among all that were measured.
pub fn cost(costs: &[f64], name: &str) -> f64 {
    COSTS.iter().zip(costs).find(|(other, _)| **other == name).map_or(f64::NAN, |(_, cost)| *cost)
}

/// The distances that a query found, in any order.
pub type Answer = Vec<f64>;

pub struct Lab<'a> {
    pub settings: &'a Settings,
    pub info: Info,
    /// The pool that every method gets.
    pub cache_bytes: u64,
    /// The copy of the database, which takes the object sets.
    pub copy: PathBuf,
    pub scratch: ScratchFolder,
}

/// The state of the pool before each query.
#[derive(Clone, Copy, PartialEq)]
pub enum Pool {
    /// As the queries before left it, starting empty.
    Running,
    /// Empty.
    Cold,
    /// After one pass over all the queries.
    Warm,
}

/// Queries with their true answers.
pub struct Workload<Q> {
    pub queries: Vec<Q>,
    truths: Vec<Answer>,
}

impl<Q> Workload<Q> {
    /// Finds the true answers by a method that uses no index.
    pub fn new(
        database: &Database,
        queries: Vec<Q>,
        reference: impl Fn(&Searcher, &Q) -> silcdb::Result<Answer>,
    ) -> Result<Self> {
        let searcher = database.searcher();
        let truths = queries.iter().map(|query| reference(&searcher, query).map(sorted)).collect::<Result<_, _>>()?;
        Ok(Self { queries, truths })
    }

    pub fn truths(&self) -> &[Answer] {
        &self.truths
    }

    /// The means of [`COSTS`] for one method, whose distances must be within `epsilon` of the true ones.
    pub fn measure(
        &self,
        database: &Database,
        pool: Pool,
        (name, epsilon): (&str, f64),
        query: impl Fn(&Searcher, &Q) -> silcdb::Result<Answer>,
    ) -> Result<Vec<f64>> {
        // No method may profit from the pages that the one before it has read.
        database.clear_cache();
        if pool == Pool::Warm {
            self.queries.iter().try_for_each(|one| query(&database.searcher(), one).map(drop))?;
        }
        let mut total = Cost::default();
        let mut peaks = 0;
        let mut time = Duration::ZERO;
        for (one, truth) in self.queries.iter().zip(&self.truths) {
            if pool == Pool::Cold {
                database.clear_cache();
            }
            // A searcher of its own gives the query its own peak, and no cursor that still holds a page.
            let searcher = database.searcher();
            let start = Instant::now();
            let answer = query(&searcher, one)?;
            time += start.elapsed();
            total += searcher.cost();
            // A sum of costs keeps the highest peak, but the sheet shows the mean.
            peaks += searcher.cost().queue_peak;
            // The oracle's ε is a share of the distance that it reports, and not of the true one.
            let is_near = |(got, want): (f64, &f64)| (got - want).abs() <= epsilon * got + ROUNDING * want;
            if answer.len() != truth.len() || !sorted(answer).into_iter().zip(truth).all(is_near) {
                return Err(Error::WrongAnswer(name.to_owned()));
            }
        }
        let milliseconds = |time: Duration| 1e3 * time.as_secs_f64();
        // In the order of `COSTS`. The queries run on one thread, so what is not I/O is the processor's time.
        let sums = [
            total.page_faults as f64,
            milliseconds(total.io_time),
            milliseconds(time.saturating_sub(total.io_time)),
            total.refinements as f64,
            peaks as f64,
            total.queue_operations as f64,
            total.vertices_visited as f64,
            total.page_requests as f64,
            total.vertices_reached as f64,
            total.bound_operations as f64,
            total.unranked_results as f64,
            total.landmark_bounds as f64,
            milliseconds(time),
        ];
        Ok(sums.map(|sum| sum / self.queries.len().max(1) as f64).to_vec())
    }
}

fn sorted(mut answer: Answer) -> Answer {
    answer.sort_by(f64::total_cmp);
    answer
}

pub fn open(path: &Path, cache_bytes: u64) -> Result<Database> {
    Ok(Options::new().read_only(true).cache(CacheSize::Bytes(cache_bytes)).open(path)?)
}

pub fn nearest(searcher: &Searcher, set: &str, from: &Key, k: usize, method: Method) -> silcdb::Result<Answer> {
    searcher.nearest(set, from).k(k).method(method).run()?.map(|found| Ok(found?.distance)).collect()
}

pub fn distances(join: silcdb::Join<'_>) -> silcdb::Result<Answer> {
    join.run()?.map(|pair| Ok(pair?.distance)).collect()
}

/// Replaces a set by objects at these locations.
pub fn fill_set(database: &Database, name: &str, locations: Vec<impl Into<Location>>) -> Result<()> {
    let mut edit = database.edit()?;
    // Only a set that exists can be dropped, and an earlier experiment may or may not have left one.
    edit.create_set(name)?;
    edit.drop_set(name)?;
    for (location, key) in locations.into_iter().zip(0i64..) {
        edit.add(name, Object::new(key, location))?;
    }
    Ok(edit.commit()?)
}

impl<'a> Lab<'a> {
    pub fn new(settings: &'a Settings) -> Result<Self> {
        // While this is open, no other process writes to the file.
        let original = open(&settings.database, 0)?;
        let info = original.snapshot().info()?;
        if let Some(built) = info.indexes.first().filter(|_| info.stale_arcs > 0) {
            return Err(silcdb::Error::StaleIndex(built.index).into());
        }
        std::fs::create_dir_all(&settings.out)?;
        let scratch = ScratchFolder::new(&settings.out, "bench")?;
        let copy = scratch.join("copy.silc");
        std::io::copy(&mut std::fs::File::open(&settings.database)?, &mut std::fs::File::create(&copy)?)?;
        let cache_bytes = match settings.cache {
            CacheSize::Share(share) => (info.file_bytes as f64 * share) as u64,
            CacheSize::Bytes(bytes) => bytes,
            _ => info.file_bytes,
        };
        Ok(Self { settings, info, cache_bytes, copy, scratch })
    }

    pub fn has(&self, index: Index) -> bool {
        self.info.indexes.iter().any(|built| built.index == index)
    }

    /// The command that builds those of these indexes that are missing, unless none is.
    fn remedy(&self, indexes: &[Index]) -> Option<String> {
        let missing: Vec<&str> = indexes.iter().filter(|&&index| !self.has(index)).map(|index| index.name()).collect();
        (!missing.is_empty())
            .then(|| format!("run `silcdb build {} {}`", self.settings.database.display(), missing.join(" ")))
    }

    /// How to get the SILC of the papers, unless it is there. Beyond a radius, other indexes answer for it.
    pub fn remedy_for_silc(&self) -> Option<String> {
        let radius = self.info.indexes.iter().find_map(|index| index.radius);
        let database = self.settings.database.display();
        self.remedy(&[Index::Silc]).or(radius.map(|_| format!("run `silcdb build {database} silc`, without a radius")))
    }

    /// Adds comparisons with what the papers claim for SILC, if theirs was measured.
    pub fn compare_silc(&self, findings: &mut Findings, claims: impl IntoIterator<Item = Claim>) {
        match self.remedy_for_silc() {
            None => findings.claims.extend(claims),
            Some(remedy) if self.has(Index::Silc) => findings.omissions.push(format!(
                "other indexes answer for this SILC beyond its radius, so it is not compared with the papers'; {remedy}"
            )),
            Some(_) => {}
        }
    }

    /// Those of these methods that can run. The others are noted as omissions.
    pub fn usable(&self, methods: &[Method], findings: &mut Findings) -> Vec<Method> {
        let (usable, others): (Vec<Method>, Vec<Method>) =
            methods.iter().partition(|method| self.remedy(method.indexes()).is_none());
        let needed: Vec<Index> = Index::ALL
            .iter()
            .copied()
            .filter(|index| others.iter().any(|method| method.indexes().contains(index)))
            .collect();
        let names: Vec<&str> = others.iter().map(|method| method.name()).collect();
        findings.omissions.extend(self.remedy(&needed).map(|remedy| format!("skipped {}; {remedy}", names.join(", "))));
        // A file may hold path-coherent pairs though this program was compiled without them.
        let compiled = |method: &Method| {
            !matches!(method, Method::Pcp | Method::HashPcp)
                || self
                    .open()
                    .is_ok_and(|database| database.searcher().route(0, 0).method(*method).explain(Query::Path).is_ok())
        };
        usable.into_iter().filter(compiled).collect()
    }

    /// The name of a method, and the error that its answers may have.
    pub fn standard(&self, method: Method) -> (&'static str, f64) {
        let oracle_epsilon = self
            .info
            .indexes
            .iter()
            .filter(|index| method.indexes().contains(&index.index))
            .find_map(|index| index.epsilon)
            .unwrap_or(0.0);
        (method.name(), if method.is_exact() { 0.0 } else { oracle_epsilon })
    }

    /// The first list in a full run, and the second in a quick one.
    pub fn cases<T: Copy>(&self, full: &[T], quick: &[T]) -> Vec<T> {
        if self.settings.is_quick { quick } else { full }.to_vec()
    }

    /// The vertices of a part of the network to build indexes on: so many in a full run and in a quick one, at most.
    pub fn part_size(&self, full: usize, quick: usize) -> usize {
        (self.info.vertices as usize).min(if self.settings.is_quick { quick } else { full })
    }

    /// The copy, with the pool that every method gets.
    pub fn open(&self) -> Result<Database> {
        open(&self.copy, self.cache_bytes)
    }

    /// Numbers that depend on the seed and the purpose alone, whichever experiments run.
    pub fn random(&self, purpose: &str) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.settings.seed);
        random.set_stream(purpose.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(257).wrapping_add(byte.into())));
        random
    }

    /// So many vertices of the largest strong component at random, as the papers' networks are connected.
    pub fn vertices(&self, database: &Database, count: usize, purpose: &str) -> Result<Vec<Key>> {
        let mut random = self.random(purpose);
        let size = database.snapshot().info()?.largest_component as usize;
        // Ranks within the component are drawn first and sorted, so that one scan of the vertices finds them all. Each
        // remembers its slot, which keeps the result in the order of chance.
        let mut wanted: Vec<(usize, usize)> = (0..count).map(|slot| (random.random_range(0..size), slot)).collect();
        wanted.sort_unstable_by(|a, b| b.cmp(a));
        let mut keys = vec![Key::Integer(0); count];
        let mut position = 0;
        for vertex in database.searcher().vertices() {
            let vertex = vertex?;
            if vertex.component == 0 {
                while let Some((_, slot)) = wanted.pop_if(|(at, _)| *at == position) {
                    keys[slot] = vertex.key.clone();
                }
                position += 1;
            }
        }
        Ok(keys)
    }

    /// So many positions along random roads, which must have positions.
    pub fn positions(&self, database: &Database, count: usize, purpose: &str) -> Result<Vec<[f64; 2]>> {
        let mut random = self.random(purpose);
        let roads = database.snapshot().info()?.roads.max(1);
        let mut wanted: Vec<u64> = (0..count).map(|_| random.random_range(0..roads)).collect();
        wanted.sort_unstable_by(|a, b| b.cmp(a));
        let mut positions = Vec::new();
        for (road, number) in database.searcher().roads().zip(0..) {
            let shape = road?.shape;
            while let (Some(_), [start, end, ..]) = (wanted.pop_if(|wanted| *wanted == number), &shape[..]) {
                let share = random.random_range(0.1..0.9);
                // A segment across the date line is no straight line in these coordinates.
                let is_across = self.info.coordinates == Some(Coordinates::LonLat) && (end[0] - start[0]).abs() > 180.0;
                positions.push(if is_across {
                    *start
                } else {
                    [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis]))
                });
            }
        }
        positions.shuffle(&mut random);
        Ok(positions)
    }

    pub fn pairs(&self, database: &Database, count: usize) -> Result<Vec<(Key, Key)>> {
        let sources = self.vertices(database, count, "sources")?;
        let targets = self.vertices(database, count, "targets")?;
        Ok(sources.into_iter().zip(targets).collect())
    }

    /// Gives the database at `path` a fresh set of so many objects on random vertices, and returns its name.
    pub fn objects(&self, path: &Path, role: &str, count: usize) -> Result<String> {
        let database = Database::open(path)?;
        let name = format!("bench {role} {count}");
        fill_set(&database, &name, self.vertices(&database, count.max(1), &name)?).map(|()| name)
    }

    /// The same in the copy, with so many objects a vertex.
    pub fn objects_at(&self, role: &str, density: f64) -> Result<String> {
        self.objects(&self.copy, role, (density * self.info.vertices as f64).round() as usize)
    }

    /// Searches for the `k` nearest objects of a set.
    pub fn neighbours(&self, database: &Database, set: &str, k: usize) -> Result<Workload<Key>> {
        let sources = self.vertices(database, self.settings.queries, "sources")?;
        Workload::new(database, sources, |searcher, from| nearest(searcher, set, from, k, Method::Ine))
    }
}
