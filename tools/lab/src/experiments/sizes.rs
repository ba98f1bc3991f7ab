//! Section VI of "Distance Oracles for Spatial Networks": what the oracles give for their size.

use std::time::Instant;

use silcdb::{BuildOptions, Database, Index, IndexInfo, Method};

use crate::claim::claim;
use crate::lab::{Pool, TIMES, Workload};
use crate::sheet::{Findings, Layout, Sheet, figure};
use crate::{Lab, Result, subnetwork};

/// Builds an index, and returns it with the seconds that took, unless it is not compiled in.
pub fn build(database: &Database, index: Index, options: &BuildOptions) -> Result<Option<(IndexInfo, f64)>> {
    let start = Instant::now();
    match database.build_with(index, options) {
        Err(silcdb::Error::FeatureLeftOut(_)) => return Ok(None),
        outcome => outcome?,
    };
    let seconds = start.elapsed().as_secs_f64();
    let built = database.snapshot().info()?.indexes.into_iter().find(|info| info.index == index);
    Ok(built.map(|info| (info, seconds)))
}

pub fn epsilon(lab: &Lab<'_>) -> Result<Findings> {
    let vertices = lab.part_size(50_000, 4000);
    let (path, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
    let distance = |searcher: &silcdb::Searcher, (from, to): &(_, _), method| {
        Ok(Vec::from_iter(searcher.route(from, to).method(method).distance()?))
    };
    let workload = Workload::new(&database, lab.pairs(&database, 40 * lab.settings.queries)?, |searcher, pair| {
        distance(searcher, pair, Method::Dijkstra)
    })?;
    drop(database);
    let measures =
        ["pairs", "pairs_over_n_by_epsilon_squared", "bytes_a_pair", "build_seconds", "page_faults", "io_ms", "cpu_ms"];
    let title = format!("The oracle of a part with {vertices} vertices, and a look-up in it");
    let mut size = Sheet::new(
        "epsilon-size",
        title,
        "epsilon",
        &measures,
        Layout::Curves(&["pairs", "pairs_over_n_by_epsilon_squared"]),
    );
    let mut errors = Sheet::new(
        "epsilon-error",
        "Its error, as a share of the true distance",
        "epsilon",
        &["error_percent"],
        Layout::Curves(&["error_percent"]),
    );
    let mut histograms = Vec::new();
    for epsilon in lab.cases(&[0.05, 0.1, 0.25, 0.5], &[0.1, 0.25, 0.5]) {
        let Some((info, seconds)) =
            build(&Database::open(&path)?, Index::Oracle, &BuildOptions::new().epsilon(epsilon))?
        else {
            continue;
        };
        let database = crate::lab::open(&path, lab.cache_bytes)?;
        let pairs = info.entries as f64;
        let costs = workload.measure(&database, Pool::Running, ("oracle", epsilon), |searcher, pair| {
            distance(searcher, pair, Method::Oracle)
        })?;
        let sizes = [pairs, pairs * epsilon * epsilon / vertices as f64, info.bytes as f64 / pairs, seconds];
        size.push("oracle", epsilon, sizes.into_iter().chain(costs.into_iter().take(TIMES.len())));
        let mut found = Vec::new();
        for (pair, truth) in workload.queries.iter().zip(workload.truths()) {
            let answer = distance(&database.searcher(), pair, Method::Oracle)?;
            found.extend(
                answer
                    .iter()
                    .zip(truth)
                    .map(|(got, want)| if got == want { 0.0 } else { 100.0 * (got - want).abs() / want }),
            );
        }
        found.sort_by(f64::total_cmp);
        errors.push("mean", epsilon, [found.iter().sum::<f64>() / found.len() as f64]);
        errors.push("90th percentile", epsilon, found.get(found.len() * 9 / 10).copied());
        errors.push("largest", epsilon, found.last().copied());
        let title = format!("The errors at ε = {epsilon}, in percent of the true distance (Figure 8a)");
        let name = format!("epsilon-histogram-{}", 100.0 * epsilon);
        histograms.push(Sheet::histogram(name, title, &[0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 25.0], &found));
    }
    let error = |series, epsilon: f64| {
        errors
            .points(series, "error_percent")
            .into_iter()
            .find(|point| point.0 == epsilon)
            .map_or(f64::NAN, |point| point.1)
    };
    let claims = [
        claim(["Oracles, Figure 6", "Pairs over n/ε²", "1 to 10"], 0.0..=10.0, size.span("oracle", measures[1])),
        claim(["Oracles, Figure 7", "Mean error at ε = 0.1 (%)", "0.5 and 0.9"], 0.0..=1.0, error("mean", 0.1)),
        claim(
            ["Oracles, Figure 8b", "90th percentile of the error at ε = 0.25 (%)", "5"],
            0.0..=5.0,
            error("90th percentile", 0.25),
        ),
    ];
    let note = "Blocks here pass as soon as the bound is certain, which gives fewer pairs and uses more of ε.";
    Ok(Findings::new([size, errors].into_iter().chain(histograms).collect(), [note.to_owned()]).claiming(claims))
}

pub fn distortion(lab: &Lab<'_>) -> Result<Findings> {
    if lab.info.coordinates.is_none() {
        return Ok(Findings::skipped("import the network again with positions"));
    }
    let vertices = lab.part_size(100_000, 8000);
    let (_, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
    let distortion = database.snapshot().distortion(&BuildOptions::new())?;
    let title = format!("The distortion spectrum of a part with {vertices} vertices: bounds within 2%");
    let mut sheet = Sheet::new(
        "distortion",
        title,
        "straight_line",
        &["distance_over_line", "attained"],
        Layout::Curves(&["distance_over_line"]),
    );
    for band in distortion.spectrum() {
        sheet.push("γH", band.lines[0], [band.greatest.bound, band.greatest.attained]);
        sheet.push("γL", band.lines[0], [band.least.bound, band.least.attained]);
    }
    let spread = |band: &silcdb::DistortionBand| band.greatest.bound / band.least.bound;
    let overall = distortion.overall().map_or(f64::NAN, |all| spread(&all));
    let claim = claim(["Oracles, Figure 3", "γH over γL", "10 to 1,000"], 10.0..=1000.0, overall);
    let note = distortion
        .spectrum()
        .last()
        .map(|longest| format!("For the longest lines γH is {} times γL.", figure(spread(longest))));
    Ok(Findings::new(vec![sheet], note).claiming([claim]))
}
