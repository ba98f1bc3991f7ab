//! How the indexes grow, and what the oracles give for their size.

use std::time::Instant;

use silcdb::{BuildOptions, Database, Index, IndexInfo, Method};

use crate::lab::{Pool, TIMES, Workload};
use crate::sheet::{Findings, Layout, Sheet, exponent, figure, span};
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

pub fn growth(lab: &Lab<'_>) -> Result<Findings> {
    let largest = lab.part_size(32_000, 4000);
    let halvings = if lab.settings.is_quick { 3 } else { 5 };
    let measures = &["entries", "bytes", "build_seconds"];
    let mut sheet = Sheet::new(
        "growth",
        "Square parts of the network; the oracle has ε = 0.25",
        "vertices",
        measures,
        Layout::Curves(measures),
    );
    for vertices in (0..=halvings).rev().map(|halvings| largest >> halvings).filter(|&vertices| vertices > 1) {
        let (_, database) = subnetwork::create(lab, vertices, lab.info.page_size)?;
        // The others are built from the labels or their hierarchy, whose time is not to count as theirs.
        database.build(Index::Labels)?;
        for index in [Index::Silc, Index::Pcp, Index::Oracle] {
            if let Some((info, seconds)) = build(&database, index, &BuildOptions::new())? {
                sheet.push(index, vertices as f64, [info.entries as f64, info.bytes as f64, seconds]);
            }
        }
        database.verify()?;
    }
    let [silc, pcp, oracle] = ["silc", "pcp", "oracle"].map(|index| figure(exponent(&sheet.points(index, "entries"))));
    let note = format!(
        "The papers have SILC grow as n^1.5, and both oracles as n. The fitted exponents here are {silc} for SILC, \
         {pcp} for path-coherent pairs and {oracle} for the oracle. A small part has few far pairs, so its oracles \
         grow faster than n until it is many times as wide as the distance at which blocks begin to pass. \
         Path-coherent pairs are linear only if far paths funnel into few roads, as on the papers' major roads; among \
         streets that are all about as good, far blocks must still be cut wherever two routes compete."
    );
    Ok(Findings::new(vec![sheet], [note]))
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
    }
    let mean = errors
        .points("mean", "error_percent")
        .into_iter()
        .find(|point| point.0 == 0.1)
        .map_or(f64::NAN, |point| point.1);
    let note = format!(
        "The paper stores 1 to 10 times n/ε² pairs, and has a mean error of 0.9% at ε = 0.1. Here those are {} and \
         {}%. Blocks here pass as soon as the bound is certain, which uses more of ε.",
        span(size.points("oracle", measures[1]).into_iter().map(|point| point.1)),
        figure(mean)
    );
    Ok(Findings::new(vec![size, errors], [note]))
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
    let spread = |band: &silcdb::DistortionBand| figure(band.greatest.bound / band.least.bound);
    let note = distortion.overall().zip(distortion.spectrum().last()).map(|(all, longest)| {
        format!(
            "The paper finds γH 10 to 1,000 times γL, and near it for long lines. \
             Here it is {} times over all, and {} for the longest.",
            spread(&all),
            spread(longest)
        )
    });
    Ok(Findings::new(vec![sheet], note))
}
