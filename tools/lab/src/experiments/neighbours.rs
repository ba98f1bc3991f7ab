//! Section 3.6 of "Scalable Query Processing on Spatial Networks".

use std::collections::HashMap;

use silcdb::{Database, Index, Key, Location, Method, Query, Searcher};

use crate::lab::{COSTS, Pool, Workload, nearest};
use crate::sheet::{Findings, Layout, Sheet, span};
use crate::{Lab, Result};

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
    for method in [Method::Inn, Method::Knn, Method::KnnI, Method::KnnM] {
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

pub fn methods(lab: &Lab<'_>) -> Result<Findings> {
    let mut findings = Findings::default();
    let all: Vec<Method> = Query::Knn.methods().iter().copied().filter(|&method| method != Method::Silc).collect();
    let methods = lab.usable(&all, &mut findings);
    for Sweep { case, title, points } in sweeps(lab) {
        let mut sheet = Sheet::new(format!("knn-{case}"), title, case, COSTS, Layout::Curves(&COSTS[..7]));
        let title = format!("{title}: SILC, stopping once the ranks are certain");
        let shown = &["page_faults", "cpu_ms", "refinements", "queue_peak"];
        let mut ranks = Sheet::new(format!("knn-{case}-intervals"), title, case, COSTS, Layout::Curves(shown));
        for (x, k, density) in points {
            let set = lab.objects_at("objects", density)?;
            let database = lab.open()?;
            let workload = lab.neighbours(&database, &set, k)?;
            if lab.has(Index::Silc) {
                by_intervals(lab, &database, &set, (x, k), &mut ranks)?;
            }
            for &method in &methods {
                let costs = workload.measure(&database, Pool::Running, lab.standard(method), |searcher, from| {
                    nearest(searcher, &set, from, k, method)
                })?;
                sheet.push(method, x, costs);
            }
        }
        findings.sheets.extend([sheet, ranks]);
    }
    // Each sweep has added two sheets, and that of the density comes second.
    const BY_DENSITY: usize = 2;
    lab.compare_silc(&mut findings, |sheets| claims(&sheets[BY_DENSITY], &sheets[BY_DENSITY + 1]));
    let ratios = findings.sheets[BY_DENSITY].ratios("ine", "auto", "cpu_ms");
    findings.notes.push(format!("INE takes {ratios} times the CPU time of auto."));
    Ok(findings)
}

fn claims(by_density: &Sheet, by_ranks: &Sheet) -> Vec<String> {
    let ratios = |a, b, measure| by_density.ratios(a, b, measure);
    vec![
        format!(
            "The dissertation finds kNN on SILC 10 to 100 times as fast as INE for k = 10. Here, over the densities, \
             INE takes {} times its CPU time and {} times its page faults. Where that is below 10 the claim is not \
             reproduced: each refinement reads the quadtree of another vertex, mostly from another page, while INE \
             reads a network whose neighbours share pages and which is small beside the pool.",
            ratios("ine", "knn", "cpu_ms"),
            ratios("ine", "knn", "page_faults")
        ),
        format!(
            "It finds kNN's queue at most 0.35 times as long as INN's, and kNN-M's refinements 0.6 times as many. \
             Here those are {} and {}, where the search stops once the ranks are certain. Leaves here hold up to 8 \
             objects, so INN has few blocks to queue; and a wide first D_k prunes little.",
            by_ranks.ratios("knn", "inn", "queue_peak"),
            by_ranks.ratios("knn-m", "inn", "refinements")
        ),
    ]
}

pub fn estimates(lab: &Lab<'_>) -> Result<Findings> {
    if let Some(remedy) = lab.remedy_for_silc() {
        return Ok(Findings::skipped(&remedy));
    }
    let mut findings = Findings::default();
    for Sweep { case, title, points } in sweeps(lab) {
        let measures = &["share_of_kth_distance_percent"];
        let mut sheet = Sheet::new(format!("estimates-{case}"), title, case, measures, Layout::Curves(measures));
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
    let range = |series| {
        span(findings.sheets.iter().flat_map(|sheet| sheet.points(series, sheet.measures[0])).map(|point| point.1))
    };
    findings.notes = vec![format!(
        "The dissertation has the first D_k at up to 120% and KMINDIST at almost 90%. Here they are {}% and {}%, \
         taken among the first intervals of the 10 × k nearest objects. D_k is wide where roads make detours, since \
         the vertex with the longest sets λ⁺ for its whole block.",
        range("first D_k"),
        range("KMINDIST")
    )];
    Ok(findings)
}
