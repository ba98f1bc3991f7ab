//! Section 3.6 of "Scalable Query Processing on Spatial Networks".

use std::collections::HashMap;

use silcdb::{Database, Index, Key, Location, Method, Query, Searcher};

use crate::claim::{Claim, Span, claim};
use crate::lab::{COSTS, Pool, Workload, fill_set, nearest};
use crate::sheet::{Comparison, Findings, Layout, Sheet};
use crate::{Lab, Result};

const VARIANTS: [Method; 4] = [Method::Inn, Method::Knn, Method::KnnI, Method::KnnM];
const SHOWN: &[&str] = &["cpu_ms", "page_faults"];
const RIVALS: Comparison = Comparison {
    name: "rivals",
    title: "SILC and its rivals (Figure 3.4)",
    series: &["knn", "ine", "ier", "auto"],
    measures: SHOWN,
};
const WITH_DISTANCES: &[Comparison] = &[
    RIVALS,
    Comparison {
        name: "guided",
        title: "without an index",
        series: &["ine", "lbc", "swh", "swh-landmarks", "auto"],
        measures: SHOWN,
    },
    Comparison {
        name: "indexes",
        title: "the other indexes",
        series: &["labels", "silc-labels", "hierarchy", "oracle", "auto"],
        measures: SHOWN,
    },
];
const WITH_RANKS: &[Comparison] = &[
    RIVALS,
    Comparison {
        name: "bound",
        title: "the work on the list L (KNN-PQ in Figure 3.10)",
        series: &["knn", "knn-i"],
        measures: &["bound_operations"],
    },
];

/// The objects a vertex while k varies, and the k while the density does.
const FIXED_DENSITY: f64 = 0.07;
const FIXED_K: usize = 10;

/// A series of searches in which one setting varies.
struct Sweep {
    /// The name of that setting.
    case: &'static str,
    title: &'static str,
    /// Its value in each search, with the k and the density.
    points: Vec<(f64, usize, f64)>,
}

fn sweeps(lab: &Lab<'_>) -> [Sweep; 2] {
    let ks = lab.cases(&[5, 10, 20, 50, 100, 200, 300], &[5, 20, 100, 300]);
    let densities = lab.cases(&[0.001, 0.003, 0.01, 0.03, 0.07, 0.2], &[0.001, 0.01, 0.07, 0.2]);
    [
        Sweep {
            case: "k",
            title: "Against k, with 0.07 objects a vertex",
            points: ks.into_iter().map(|k| (k as f64, k, FIXED_DENSITY)).collect(),
        },
        Sweep {
            case: "density",
            title: "Against the objects a vertex, with k = 10",
            points: densities.into_iter().map(|density| (density, FIXED_K, density)).collect(),
        },
    ]
}

/// Adds the cost of the four searches on SILC where they stop as the dissertation's do, with the ranks but not the
/// distances.
fn by_intervals(
    lab: &Lab<'_>,
    database: &Database,
    set: &str,
    (case, k): (f64, usize),
    sheet: &mut Sheet,
) -> Result<()> {
    let exact = lab.neighbours(database, set, k)?;
    let searcher = database.searcher();
    let mut queries = Vec::new();
    for (from, truth) in exact.queries.iter().zip(exact.truths()) {
        // Where objects tie at the k-th distance, a method may report any of them, so all are looked up.
        let kth_distance = truth.last().copied().unwrap_or(0.0);
        let mut true_distances = HashMap::new();
        for found in searcher.nearest(set, from).max(kth_distance).method(Method::Ine).run()? {
            let found = found?;
            true_distances.insert(found.object, found.distance);
        }
        queries.push((from, true_distances));
    }
    let workload =
        Workload::new(database, queries, |searcher, (from, _)| nearest(searcher, set, from, k, Method::Ine))?;
    for method in VARIANTS {
        // An object counts at its true distance, provided that its interval holds that.
        let search = |searcher: &Searcher, (from, truths): &(&Key, HashMap<Key, f64>)| {
            let truth = |found: silcdb::Neighbour| {
                truths
                    .get(&found.object)
                    .copied()
                    .filter(|truth| (found.bounds.lower..=found.bounds.upper).contains(truth))
            };
            searcher
                .nearest(set, *from)
                .k(k)
                .intervals(true)
                .method(method)
                .run()?
                .map(|found| Ok(truth(found?).unwrap_or(f64::NAN)))
                .collect()
        };
        sheet.push(method, case, workload.measure(database, Pool::Running, lab.standard(method), search)?);
    }
    Ok(())
}

/// The costs of the variants of the search on SILC, as shares of those of INN. Their own lie too close to tell apart.
fn variants(ranks: &Sheet, title: &str) -> Sheet {
    const COMPARED: [&str; 4] = ["queue_peak", "refinements", "cpu_ms", "io_ms"];
    const MEASURES: &[&str] = &["queue_peak_percent", "refinements_percent", "cpu_time_percent", "io_time_percent"];
    let title = format!("{title}: as shares of INN's costs (Figures 3.6, 3.7 and 3.10)");
    let mut sheet =
        Sheet::new(format!("knn-{}-variants", ranks.case), title, ranks.case, MEASURES, Layout::Shares(MEASURES));
    for method in VARIANTS {
        let [own, of_inn] = [method, Method::Inn].map(|method| COMPARED.map(|cost| ranks.points(method.name(), cost)));
        for (index, &(case, _)) in own[0].iter().enumerate() {
            sheet.push(
                method,
                case,
                own.iter().zip(&of_inn).map(|(own, of_inn)| 100.0 * own[index].1 / of_inn[index].1),
            );
        }
    }
    sheet
}

/// The share of the results of kNN-M that KMINDIST accepts. `results` is their number in each case.
fn unranked(ranks: &Sheet, title: &str, results: &[f64]) -> Sheet {
    const MEASURES: &[&str] = &["share_of_results_percent"];
    let title = format!("{title}: results that lie within KMINDIST (Figure 3.8)");
    let mut sheet =
        Sheet::new(format!("knn-{}-unranked", ranks.case), title, ranks.case, MEASURES, Layout::Shares(MEASURES));
    for ((case, unranked), results) in ranks.points("knn-m", "unranked_results").into_iter().zip(results) {
        sheet.push("knn-m", case, [100.0 * unranked / results]);
    }
    sheet
}

/// The sheets of one sweep: with distances, with ranks alone, of the variants, and of KMINDIST.
fn sweep(lab: &Lab<'_>, Sweep { case, title, points }: Sweep, methods: &[Method]) -> Result<[Sheet; 4]> {
    let sheet = |name: &str, about: &str, comparisons| {
        Sheet::new(
            format!("knn-{case}{name}"),
            format!("{title}, {about}"),
            case,
            COSTS,
            Layout::Comparisons(comparisons),
        )
    };
    let mut exact = sheet("", "to exact distances", WITH_DISTANCES);
    let mut ranks = sheet("-intervals", "until the ranks are certain", WITH_RANKS);
    let mut results = Vec::new();
    for (x, k, density) in points {
        let set = lab.objects_at("objects", density)?;
        let database = lab.open()?;
        let workload = lab.neighbours(&database, &set, k)?;
        results.push(workload.truths().iter().map(Vec::len).sum::<usize>() as f64 / workload.queries.len() as f64);
        if lab.has(Index::Silc) {
            by_intervals(lab, &database, &set, (x, k), &mut ranks)?;
        }
        for &method in methods {
            let costs = workload.measure(&database, Pool::Running, lab.standard(method), |searcher, from| {
                nearest(searcher, &set, from, k, method)
            })?;
            // These know a rank only by its distance, so they stop no sooner.
            if lab.has(Index::Silc) && matches!(method, Method::Ine | Method::Ier | Method::Auto) {
                ranks.push(method, x, costs.clone());
            }
            exact.push(method, x, costs);
        }
    }
    let [variants, unranked] = [variants(&ranks, title), unranked(&ranks, title, &results)];
    Ok([exact, ranks, variants, unranked])
}

pub fn methods(lab: &Lab<'_>) -> Result<Findings> {
    let mut findings = Findings::default();
    let is_compared = |method: &Method| !matches!(method, Method::Silc | Method::HashOracle);
    let methods = lab.usable(&Vec::from_iter(Query::Knn.methods().iter().copied().filter(is_compared)), &mut findings);
    let [by_k, by_density] = sweeps(lab).map(|settings| sweep(lab, settings, &methods));
    let [by_k, by_density] = [by_k?, by_density?];
    lab.compare_silc(&mut findings, claims(&by_k, &by_density));
    findings.notes = vec![
        "The dissertation's searches stop once the ranks are certain. Finding the distances too takes the rest of each path."
            .to_owned(),
        "Each refinement reads the quadtree of another vertex, mostly from another page, while INE reads a network whose \
         neighbours share pages. A leaf here holds up to 8 objects, so INN has few blocks to queue."
            .to_owned(),
        "INN, kNN and kNN-I make the same refinements, since a best-first search never refines what D_k would prune."
            .to_owned(),
        format!("INE takes {} times the CPU time of auto.", by_density[0].ratios("ine", "auto", "cpu_ms")),
    ];
    Ok(Findings { sheets: by_k.into_iter().chain(by_density).collect(), ..findings })
}

fn claims([.., unranked]: &[Sheet; 4], [exact, ranks, ..]: &[Sheet; 4]) -> [Claim; 6] {
    let most_unranked = unranked.rows.iter().map(|row| row.values[0]).fold(f64::NAN, f64::max);
    let sum_of_queues = |method| ranks.points(method, "queue_peak").into_iter().map(|(_, peak)| peak).sum::<f64>();
    let mean_queue = sum_of_queues("knn") / sum_of_queues("inn");
    let against_inn = |method, measure| ranks.ratios(method, "inn", measure);
    let speed = |subject, sheet: &Sheet| {
        claim(
            ["Dissertation, Figure 3.4a", subject, "10 to 100"],
            10.0..=f64::INFINITY,
            sheet.ratios("ine", "knn", "total_ms"),
        )
    };
    [
        speed("Time of INE over that of kNN, for the ranks", ranks),
        speed("The same if kNN finds the distances too", exact),
        claim(
            ["Dissertation, Figure 3.6a", "Queue of kNN over that of INN", "At most 0.35 on average"],
            0.0..=0.35,
            mean_queue,
        ),
        claim(
            ["Dissertation, Figure 3.7a", "Refinements of kNN-M over those of INN", "0.6"],
            0.0..=0.7,
            against_inn("knn-m", "refinements"),
        ),
        claim(
            ["Dissertation, Figure 3.8", "Results within KMINDIST, at the best k (%)", "Up to 90"],
            75.0..=100.0,
            most_unranked,
        ),
        claim(
            ["Dissertation, Figure 3.10", "I/O time of kNN-M over that of INN", "Less than 1"],
            0.0..=1.0,
            against_inn("knn-m", "io_ms"),
        ),
    ]
}

/// Figure 3.5. The dissertation has two programs, of which only INE-M can find objects along roads. Here one does both.
pub fn along_roads(lab: &Lab<'_>) -> Result<Findings> {
    const SERIES: [&str; 2] = ["on vertices", "along roads"];
    if lab.info.coordinates.is_none() {
        return Ok(Findings::skipped("import the network again with positions"));
    }
    let mut sheets = Vec::new();
    for Sweep { case, title, points } in sweeps(lab) {
        let mut sheet =
            Sheet::new(format!("ine-{case}"), format!("{title} (Figure 3.5)"), case, COSTS, Layout::Curves(SHOWN));
        for (x, k, density) in points {
            let sets = [lab.objects_at("objects", density)?, "bench along roads".to_owned()];
            let writable = Database::open(&lab.copy)?;
            let count = writable.snapshot().set_info(&sets[0])?.objects as usize;
            fill_set(&writable, &sets[1], lab.positions(&writable, count, &sets[0])?)?;
            drop(writable);
            let database = lab.open()?;
            for (series, set) in SERIES.into_iter().zip(&sets) {
                let sources = lab.vertices(&database, lab.settings.queries, "sources")?;
                let workload =
                    Workload::new(&database, sources, |searcher, from| nearest(searcher, set, from, k, Method::Swh))?;
                let search = |searcher: &Searcher, from: &Key| nearest(searcher, set, from, k, Method::Ine);
                sheet.push(series, x, workload.measure(&database, Pool::Running, lab.standard(Method::Ine), search)?);
            }
        }
        sheets.push(sheet);
    }
    let slower = sheets[1].ratios(SERIES[1], SERIES[0], "total_ms");
    let claim = claim(
        ["Dissertation, Figure 3.5a", "Time of INE along roads over that on vertices", "At least 2"],
        2.0..=f64::INFINITY,
        slower,
    );
    let note = "INE-M looks at most roads twice. Here an object along a road is filed under its ends, so the search is the same for both.";
    Ok(Findings::new(sheets, [note.to_owned()]).claiming([claim]))
}

pub fn estimates(lab: &Lab<'_>) -> Result<Findings> {
    if let Some(remedy) = lab.remedy_for_silc() {
        return Ok(Findings::skipped(&remedy));
    }
    let mut findings = Findings::default();
    for Sweep { case, title, points } in sweeps(lab) {
        let measures = &["share_of_kth_distance_percent"];
        let mut sheet = Sheet::new(format!("estimates-{case}"), title, case, measures, Layout::Shares(measures));
        for (x, k, density) in points {
            let set = lab.objects_at("objects", density)?;
            let database = lab.open()?;
            let workload = lab.neighbours(&database, &set, k)?;
            let searcher = database.searcher();
            let mut sum_of_first_d_k = 0.0;
            let mut sum_of_kmindist = 0.0;
            let mut sum_of_kth_distance = 0.0;
            for (from, truth) in workload.queries.iter().zip(workload.truths()) {
                let Some(&kth) = truth.get(k - 1) else { continue };
                // Both estimates are k-th among the first intervals. An object ten times as far down the list is not
                // among them.
                let mut uppers = Vec::new();
                let mut lowers = Vec::new();
                for found in searcher.nearest(&set, from).k(10 * k).run()? {
                    let route = searcher.route(from, Location::object(&set, found?.object));
                    if let Some(bounds) = route.method(Method::Silc).bounds()? {
                        uppers.push(bounds.upper);
                        lowers.push(bounds.lower);
                    }
                }
                let kth_least = |mut values: Vec<f64>| *values.select_nth_unstable_by(k - 1, f64::total_cmp).1;
                sum_of_first_d_k += kth_least(uppers);
                sum_of_kmindist += kth_least(lowers);
                sum_of_kth_distance += kth;
            }
            // A ratio of sums stays finite where one query's k-th distance is zero.
            sheet.push("first D_k", x, [100.0 * sum_of_first_d_k / sum_of_kth_distance]);
            sheet.push("KMINDIST", x, [100.0 * sum_of_kmindist / sum_of_kth_distance]);
        }
        findings.sheets.push(sheet);
    }
    let span = |series| -> Span {
        findings.sheets.iter().flat_map(|sheet| sheet.points(series, sheet.measures[0])).map(|point| point.1).collect()
    };
    findings.claims = vec![
        claim(
            ["Dissertation, Figure 3.9", "The first D_k over the k-th distance (%)", "Up to 120"],
            0.0..=120.0,
            span("first D_k"),
        ),
        claim(
            ["Dissertation, Figure 3.9", "KMINDIST over the k-th distance (%)", "Almost 90"],
            80.0..=100.0,
            span("KMINDIST"),
        ),
    ];
    let note = "Both are taken among the first intervals of the 10 × k nearest objects. The vertex with the longest detour sets \
                λ⁺ for its whole block, so a lesser --spread narrows them.";
    findings.notes = vec![note.to_owned()];
    Ok(findings)
}
