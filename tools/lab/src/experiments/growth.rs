//! Ever larger parts of the network: Figures 2.8b, 5.8a and 5.9 of "Scalable Query Processing on Spatial Networks",
//! and the oracles that answer in constant time.

use std::path::Path;
use std::time::Instant;

use silcdb::{BuildOptions, Database, Index, Key, Method, Searcher};

use super::sizes::build;
use crate::claim::{Claim, claim};
use crate::lab::{Pool, Workload, cost, open};
use crate::sheet::{Comparison, Findings, Layout, Sheet, exponent};
use crate::{Lab, Result, subnetwork};

const SIZES: &[&str] = &["entries", "bytes", "build_seconds"];
const COMPARISONS: &[Comparison] = &[
    Comparison { name: "trees", title: "in B+-trees", series: &["silc", "pcp", "oracle"], measures: SIZES },
    Comparison {
        name: "hash",
        title: "by hash and in B+-trees",
        series: &["oracle", "hash-oracle", "pcp", "hash-pcp"],
        measures: &["bytes"],
    },
];
const ENCODING: &[&str] = &["separation", "entries_a_vertex", "look_up_us", "quadtree_height"];
const FOR_EACH_ARC: &[&str] = &["cpu_us", "io_us", "page_faults"];
/// Positions that no fewer halvings tell apart count as one.
const GREATEST_HEIGHT: u32 = 31;

/// The height of the PR quadtree of some points in a square.
fn height(points: Vec<[f64; 2]>, low: [f64; 2], side: f64, depth: u32) -> u32 {
    if depth == GREATEST_HEIGHT || points.iter().all(|point| *point == points[0]) {
        return depth;
    }
    let half = side / 2.0;
    let of_quadrant = |quadrant: [bool; 2]| {
        let holds = |point: &[f64; 2]| [0, 1].map(|axis| point[axis] >= low[axis] + half) == quadrant;
        let corner = [0, 1].map(|axis| low[axis] + if quadrant[axis] { half } else { 0.0 });
        height(points.iter().copied().filter(holds).collect(), corner, half, depth + 1)
    };
    [[false, false], [false, true], [true, false], [true, true]].map(of_quadrant).into_iter().fold(depth, u32::max)
}

/// That of a network's vertices. It is no number without positions.
fn quadtree_height(database: &Database) -> Result<f64> {
    let points = database.searcher().vertices().filter_map(|vertex| vertex.map(|vertex| vertex.position).transpose());
    let points: Vec<[f64; 2]> = points.collect::<Result<_, _>>()?;
    let extreme =
        |of: fn(f64, f64) -> f64| [0, 1].map(|axis| points.iter().map(|point| point[axis]).fold(f64::NAN, of));
    let [low, high] = [extreme(f64::min), extreme(f64::max)];
    let side = (high[0] - low[0]).max(high[1] - low[1]);
    Ok(if points.is_empty() { f64::NAN } else { height(points, low, side, 0).into() })
}

/// The time of one look-up for each pair, from a warm pool.
fn look_up_micros(database: &Database, index: Index, pairs: &[(Key, Key)]) -> Result<f64> {
    let searcher = database.searcher();
    let mut relation = (index != Index::Silc).then(|| searcher.relation(index)).transpose()?;
    let mut pass = || -> silcdb::Result<f64> {
        let start = Instant::now();
        for (from, to) in pairs {
            match &mut relation {
                Some(relation) => drop(relation.key(from, to)?.map(|key| relation.distance(key)).transpose()?),
                None => drop(searcher.next_vertex(from, to)?),
            }
        }
        Ok(1e6 * start.elapsed().as_secs_f64() / pairs.len() as f64)
    };
    Ok(pass().and_then(|_| pass())?)
}

struct Sheets {
    sizes: Sheet,
    encoding: Sheet,
    paths: Sheet,
    faults: Sheet,
}

impl Sheets {
    fn new() -> Self {
        let sheet = |name, title, measures, layout| Sheet::new(name, title, "vertices", measures, layout);
        let faults = &["page_faults"];
        Self {
            sizes: sheet(
                "growth",
                "Square parts of the network; the oracles have ε = 0.25",
                SIZES,
                Layout::Comparisons(COMPARISONS),
            ),
            encoding: sheet(
                "growth-encoding",
                "The path encodings (Figures 5.8a and 5.9)",
                ENCODING,
                Layout::Curves(&ENCODING[..3]),
            ),
            paths: sheet(
                "growth-paths",
                "A path, for each of its arcs (Figure 2.8b)",
                FOR_EACH_ARC,
                Layout::Curves(&FOR_EACH_ARC[..2]),
            ),
            faults: sheet(
                "growth-faults",
                "A distance from an empty pool, with its two vertices",
                faults,
                Layout::Shares(faults),
            ),
        }
    }

    fn add_builds(&mut self, lab: &Lab<'_>, database: &Database, vertices: f64) -> Result<()> {
        // The others are built from the labels or their hierarchy, whose time is not to count as theirs.
        database.build(Index::Labels)?;
        let height = quadtree_height(database)?;
        for &index in [Index::Silc].iter().chain(Index::ORACLES) {
            if let Some((info, seconds)) = build(database, index, &BuildOptions::new().spread(f64::INFINITY))? {
                self.sizes.push(index, vertices, [info.entries as f64, info.bytes as f64, seconds]);
            }
        }
        database.verify()?;
        let pairs = lab.pairs(database, 20 * lab.settings.queries)?;
        for (index, levels) in [(Index::Silc, height), (Index::Pcp, 1.0)] {
            let Some(&(_, entries)) = self.sizes.points(index.name(), "entries").last() else { continue };
            let separation = (entries / vertices / levels).sqrt();
            self.encoding.push(
                index,
                vertices,
                [separation, entries / vertices, look_up_micros(database, index, &pairs)?, height],
            );
        }
        Ok(())
    }

    fn add_queries(&mut self, lab: &Lab<'_>, path: &Path, vertices: f64) -> Result<()> {
        let share_of_file = lab.cache_bytes as f64 / lab.info.file_bytes as f64;
        let silc_bytes = self.sizes.points("silc", "bytes").last().map_or(0.0, |&(_, bytes)| bytes);
        let database = open(path, (share_of_file * silc_bytes) as u64)?;
        let route = |searcher: &Searcher, (from, to): &(Key, Key), method| {
            Ok(Vec::from_iter(searcher.route(from, to).method(method).path()?.map(|path| path.distance)))
        };
        let pairs = lab.pairs(&database, lab.settings.queries)?;
        let workload = Workload::new(&database, pairs, |searcher, pair| route(searcher, pair, Method::Dijkstra))?;
        let by_silc = workload
            .measure(&database, Pool::Running, ("silc", 0.0), |searcher, pair| route(searcher, pair, Method::Silc))?;
        let arcs = cost(&by_silc, "vertices_visited") - 1.0;
        let by_auto = workload
            .measure(&database, Pool::Running, ("auto", 0.0), |searcher, pair| route(searcher, pair, Method::Auto))?;
        for (method, costs) in [(Method::Silc, by_silc), (Method::Auto, by_auto)] {
            let totals = [1e3 * cost(&costs, "cpu_ms"), 1e3 * cost(&costs, "io_ms"), cost(&costs, "page_faults")];
            self.paths.push(method, vertices, totals.map(|total| total / arcs));
        }

        let database = open(path, u64::MAX)?;
        for method in [Method::Oracle, Method::HashOracle] {
            let distance = |searcher: &Searcher, (from, to): &(Key, Key)| {
                Ok(Vec::from_iter(searcher.route(from, to).method(method).distance()?))
            };
            let costs = workload.measure(&database, Pool::Cold, (method.name(), 0.25), distance)?;
            self.faults.push(method, vertices, [cost(&costs, "page_faults")]);
        }
        Ok(())
    }

    fn claims(&self) -> [Claim; 8] {
        let growth = |index| exponent(&self.sizes.points(index, "entries"));
        [
            claim(["Dissertation, chapter 2", "Exponent of the size of SILC", "1.5"], 0.0..=1.6, growth("silc")),
            claim(
                ["Dissertation, Figure 2.8b", "Exponent of the CPU time for an arc of a path", "About 0"],
                f64::MIN..=0.2,
                exponent(&self.paths.points("silc", "cpu_us")),
            ),
            claim(
                [
                    "Dissertation, Figure 5.9b",
                    "Exponent of the number of path-coherent pairs",
                    "1; its Figure 5.8a fits 1.34",
                ],
                0.0..=1.1,
                growth("pcp"),
            ),
            claim(
                [
                    "Dissertation, Figure 5.9a",
                    "Effective separation of path-coherent pairs",
                    "About 8, and 12.2 at worst",
                ],
                0.0..=12.2,
                self.encoding.span("pcp", "separation"),
            ),
            claim(
                ["Dissertation, Figure 5.9a", "Effective separation of SILC", "About 4, and 5.1 at worst"],
                0.0..=5.1,
                self.encoding.span("silc", "separation"),
            ),
            claim(
                ["Dissertation, Figure 5.9c", "Time of a look-up in the pairs over that in SILC", "At least 2"],
                2.0..=f64::INFINITY,
                self.encoding.ratios("pcp", "silc", "look_up_us"),
            ),
            claim(["Oracles, Figure 5", "Exponent of the size of the oracle", "1"], 0.0..=1.2, growth("oracle")),
            claim(
                ["Oracles, section V", "Page faults of a distance by hash, with its two vertices", "A constant"],
                0.0..=6.0,
                self.faults.span("hash-oracle", "page_faults"),
            ),
        ]
    }
}

pub fn measure(lab: &Lab<'_>) -> Result<Findings> {
    let largest = lab.part_size(32_000, 4000);
    let halvings = if lab.settings.is_quick { 3 } else { 5 };
    let mut sheets = Sheets::new();
    for vertices in (0..=halvings).rev().map(|halvings| largest >> halvings).filter(|&vertices| vertices > 1) {
        let (path, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
        sheets.add_builds(lab, &database, vertices as f64)?;
        drop(database);
        sheets.add_queries(lab, &path, vertices as f64)?;
    }
    let notes = [
        "SILC has the papers' blocks here, with no limit on their spread. The effective separation is the square root of the \
         entries a vertex, which for SILC are first divided by the height of the quadtree.",
        "A small part has few far pairs, so its oracles grow faster than n until it is many times as wide as the distance at \
         which blocks begin to pass. Path-coherent pairs must also be cut wherever two routes compete, however far apart they are.",
    ];
    let claims = sheets.claims();
    let Sheets { sizes, encoding, paths, faults } = sheets;
    Ok(Findings::new(vec![sizes, encoding, paths, faults], notes.map(str::to_owned)).claiming(claims))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quadtree_is_as_high_as_its_nearest_two_points_need() {
        assert_eq!(height(vec![[1.0, 1.0], [3.0, 1.0], [3.0, 1.0], [7.0, 7.0]], [0.0; 2], 8.0, 0), 2);
    }
}
