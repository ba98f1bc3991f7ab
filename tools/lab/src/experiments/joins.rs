//! Section 5 of "Distance Join Queries on Spatial Networks", and table V of "Memory-Efficient Algorithms for Spatial
//! Network Queries".

use silcdb::{Database, Index, Join, Method, Order, Searcher, Splitting, Ties};

use crate::lab::{COSTS, Pool, TIMES, Workload, distances, nearest};
use crate::sheet::{Findings, Layout, Sheet, figure};
use crate::{Lab, Result};

const STRATEGIES: [(&str, Splitting, Ties); 4] = [
    ("simul., depth", Splitting::Simultaneous, Ties::DepthFirst),
    ("simul., breadth", Splitting::Simultaneous, Ties::BreadthFirst),
    ("even, depth", Splitting::Even, Ties::DepthFirst),
    ("even, breadth", Splitting::Even, Ties::BreadthFirst),
];

/// Adds the cost of one join by each method to a sheet.
fn compare(
    lab: &Lab<'_>,
    database: &Database,
    sheet: &mut Sheet,
    case: f64,
    methods: &[Method],
    join: impl for<'a> Fn(&'a Searcher, &'a [String; 2]) -> Join<'a>,
    sets: &[String; 2],
) -> Result<()> {
    let workload =
        Workload::new(database, vec![()], |searcher, ()| distances(join(searcher, sets).method(Method::Ine)))?;
    for &method in methods {
        let costs = workload.measure(database, Pool::Running, lab.standard(method), |searcher, ()| {
            distances(join(searcher, sets).method(method))
        })?;
        sheet.push(method, case, costs);
    }
    Ok(())
}

pub fn strategies(lab: &Lab<'_>) -> Result<Findings> {
    // The paper's sets have 1,000 and 450 objects on 91,113 vertices.
    let sets = [lab.objects_at("left", 0.011)?, lab.objects_at("right", 0.005)?];
    let database = lab.open()?;
    let mut findings = Findings::default();
    let usable = lab.usable(&[Method::Silc, Method::SilcLabels, Method::Labels, Method::Hierarchy], &mut findings);
    let mut unordered = [&usable[..], &[Method::Jer, Method::Jne]].concat();
    unordered.retain(|&method| method != Method::Hierarchy);
    let ordered = [&usable[..], &[Method::Ine]].concat();
    let lefts = database.snapshot().set_info(&sets[0])?.objects;
    let sheet = |name: &str, title: &str, case| {
        Sheet::new(
            format!("joins-{name}"),
            title,
            case,
            COSTS,
            Layout::Curves(&["page_faults", "io_ms", "cpu_ms", "queue_peak"]),
        )
    };
    let mut by_strategy = sheet("strategies", "The k nearest pairs by SILC, by splitting and traversal", "k");
    let mut top = sheet("top-k", "The k nearest pairs", "k");
    let mut semi = sheet("semi", "The first k rows of the semi-join", "k");
    let mut within = sheet("within", "All pairs within a distance, in no order", "max_distance");
    for k in lab.cases(&[1, 10, 100, 1000, 10_000], &[10, 100, 1000]) {
        let workload = Workload::new(&database, vec![()], |searcher, ()| {
            distances(searcher.join(&sets[0], &sets[1]).k(k).method(Method::Ine))
        })?;
        for (name, splitting, ties) in STRATEGIES.into_iter().filter(|_| lab.has(Index::Silc)) {
            let join = |searcher: &Searcher, (): &()| {
                distances(searcher.join(&sets[0], &sets[1]).k(k).splitting(splitting).ties(ties).method(Method::Silc))
            };
            by_strategy.push(name, k as f64, workload.measure(&database, Pool::Running, (name, 0.0), join)?);
        }
        compare(
            lab,
            &database,
            &mut top,
            k as f64,
            &ordered,
            |searcher, [left, right]| searcher.join(left, right).k(k),
            &sets,
        )?;
        // A semi-join has one row for each left object at most, so greater values of k may repeat a case.
        let rows = k.min(lefts as usize).min(1000) as f64;
        if semi.rows.last().is_none_or(|last| last.case < rows) {
            compare(
                lab,
                &database,
                &mut semi,
                rows,
                &ordered,
                |searcher, [left, right]| searcher.join(left, right).k(k).semi(true),
                &sets,
            )?;
        }
        // With the distance of the k-th pair as its limit, the unordered join has about k rows too.
        if k >= 10
            && let Some(&max) = workload.truths()[0].last()
        {
            compare(
                lab,
                &database,
                &mut within,
                max,
                &unordered,
                |searcher, [left, right]| searcher.join(left, right).max(max).order(Order::Unordered),
                &sets,
            )?;
        }
    }
    lab.compare_silc(&mut findings, |_| claims(&within, &by_strategy));
    Ok(Findings { sheets: vec![by_strategy, top, semi, within], ..findings })
}

fn claims(within: &Sheet, by_strategy: &Sheet) -> Vec<String> {
    let rivals = format!(
        "The paper finds its join at least 10 times as fast as JER and the join by expansion. Here JER takes {} times \
         its CPU time, and JNE {} times its CPU time and {} times its page faults. Where that is below 10 the claim \
         is not reproduced: within a short distance an expansion reads a few pages of the network, while SILC reads a \
         quadtree for each step of each pair.",
        within.ratios("jer", "silc", "cpu_ms"),
        within.ratios("jne", "silc", "cpu_ms"),
        within.ratios("jne", "silc", "page_faults")
    );
    let even = by_strategy.ratios(STRATEGIES[2].0, STRATEGIES[0].0, "cpu_ms");
    vec![rivals, format!("Even splitting takes {even} times the CPU time of simultaneous splitting.")]
}

pub fn wavefront(lab: &Lab<'_>) -> Result<Findings> {
    const K: usize = 5;
    let set = lab.objects_at("objects", 0.001)?;
    let turns = 0..lab.settings.queries.div_ceil(5);
    let groups =
        turns.map(|turn| lab.objects(&lab.copy, &format!("queries {turn}"), 10)).collect::<Result<Vec<_>>>()?;
    let database = lab.open()?;
    let semi_join = |searcher: &Searcher, group: &String, method| {
        distances(searcher.join(&set, group).semi(true).k(K).method(method))
    };
    let searches = lab.neighbours(&database, &set, K)?;
    let joins = Workload::new(&database, groups, |searcher, group| semi_join(searcher, group, Method::Ine))?;
    let measures = ["vertices_visited", "cpu_ms", "queue_operations", "queue_peak", TIMES[0], TIMES[1]];
    let pick = |costs: Vec<f64>| {
        measures
            .map(|name| COSTS.iter().zip(&costs).find(|(other, _)| **other == name).map_or(f64::NAN, |(_, cost)| *cost))
    };
    let mut knn = Sheet::new(
        "wavefront-knn",
        "kNN, with one object in 1,000 vertices; in brackets, relative to SWH",
        "k",
        &measures,
        Layout::Ratios,
    );
    let mut join = Sheet::new(
        "wavefront-semi-join",
        "The semi-join of the same objects with 10 query points",
        "k",
        &measures,
        Layout::Ratios,
    );
    for method in [Method::Ine, Method::Lbc, Method::Swh] {
        let costs = searches.measure(&database, Pool::Running, lab.standard(method), |searcher, from| {
            nearest(searcher, &set, from, K, method)
        })?;
        knn.push(method, K as f64, pick(costs));
        let costs = joins.measure(&database, Pool::Running, lab.standard(method), |searcher, group| {
            semi_join(searcher, group, method)
        })?;
        join.push(method, K as f64, pick(costs));
    }
    let relative = |method, measure| figure(knn.first(method, measure) / knn.first("swh", measure));
    let note = format!(
        "For kNN in five cities the paper has INE at 2.4 to 2.8 times the vertices and 2.2 to 2.8 times the time of \
         SWH, and LBC at the same vertices and 3.2 to 4 times the time. Here INE is at {} and {}, and LBC at {} and \
         {}. The straight line guides only as well as the least ratio of any arc to its line allows, which rounded \
         lengths and travel times lower; and SWH also reads each vertex's position.",
        relative("ine", measures[0]),
        relative("ine", "cpu_ms"),
        relative("lbc", measures[0]),
        relative("lbc", "cpu_ms")
    );
    Ok(Findings::new(vec![knn, join], [note]))
}
