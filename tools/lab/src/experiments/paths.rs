//! What it costs to follow a path, and what each step tells of its length.

use std::collections::BTreeMap;

use rand::Rng;
use silcdb::{Key, Method, Searcher};

use crate::claim::claim;
use crate::lab::{Answer, COSTS, Pool, TIMES, Workload};
use crate::sheet::{Findings, Layout, Sheet, exponent, figure};
use crate::{Error, Lab, Result};

fn length(searcher: &Searcher, (from, to): &(Key, Key), method: Method) -> silcdb::Result<Answer> {
    Ok(searcher.route(from, to).method(method).path()?.into_iter().map(|path| path.distance).collect())
}

pub fn lengths(lab: &Lab<'_>) -> Result<Findings> {
    let database = lab.open()?;
    let mut findings = Findings::default();
    let mut random = lab.random("stretches");
    let methods =
        lab.usable(&[Method::Silc, Method::Pcp, Method::Hierarchy, Method::Dijkstra, Method::Auto], &mut findings);
    // Any stretch of a shortest path is one, so a long path gives a pair for each length.
    let mut by_length = BTreeMap::<usize, Vec<(Key, Key)>>::new();
    for (from, to) in lab.pairs(&database, lab.settings.queries)? {
        let vertices = database.searcher().path(from, to)?.map_or(Vec::new(), |path| path.vertices);
        for arcs in (1..20).map(|power| 1 << power).take_while(|&arcs| arcs < vertices.len()) {
            let start = random.random_range(0..vertices.len() - arcs);
            by_length.entry(arcs).or_default().push((vertices[start].clone(), vertices[start + arcs].clone()));
        }
    }
    let mut sheet = Sheet::new(
        "paths",
        "A path against the number of its arcs (Figure 2.8a)",
        "arcs",
        COSTS,
        Layout::Curves(TIMES),
    );
    for (arcs, pairs) in by_length {
        let workload = Workload::new(&database, pairs, |searcher, pair| length(searcher, pair, Method::Dijkstra))?;
        for &method in &methods {
            let costs = workload.measure(&database, Pool::Running, lab.standard(method), |searcher, pair| {
                length(searcher, pair, method)
            })?;
            sheet.push(method, arcs as f64, costs);
        }
    }
    let growth = methods
        .iter()
        .map(|method| format!("{} by {method}", figure(exponent(&sheet.points(method.name(), "page_requests")))));
    findings
        .notes
        .push(format!("Page requests grow with the length to the power {}.", Vec::from_iter(growth).join(", ")));
    let words = ["Dissertation, Figure 2.8a", "Exponent of the page requests of a path against its length", "1"];
    lab.compare_silc(&mut findings, [claim(words, 0.0..=1.1, exponent(&sheet.points("silc", "page_requests")))]);
    Ok(Findings { sheets: vec![sheet], ..findings })
}

pub fn refinement(lab: &Lab<'_>) -> Result<Findings> {
    const SHARES: [f64; 9] = [1.0, 2.0, 5.0, 10.0, 20.0, 35.0, 50.0, 70.0, 90.0];
    if let Some(remedy) = lab.remedy_for_silc() {
        return Ok(Findings::skipped(&remedy));
    }
    let database = lab.open()?;
    let mut widths = Vec::new();
    let mut steps = 0;
    let searcher = database.searcher();
    for (from, to) in lab.pairs(&database, lab.settings.queries)? {
        let truth = searcher.route(&from, &to).method(Method::Dijkstra).distance()?.filter(|&truth| truth > 0.0);
        let Some((mut refinement, truth)) = searcher.refinement(from, to)?.zip(truth) else { continue };
        let mut all = vec![refinement.bounds()];
        while refinement.refine()? {
            all.push(refinement.bounds());
        }
        if !all.iter().all(|bounds| (bounds.lower..=bounds.upper).contains(&truth)) {
            return Err(Error::WrongAnswer("refinement".to_owned()));
        }
        let own_steps = all.len() - 1;
        steps += own_steps;
        // Paths differ in length, so they are compared after equal shares of their steps.
        widths.push(SHARES.map(|share| {
            let bounds = all[(own_steps as f64 * share / 100.0) as usize];
            100.0 * (bounds.upper - bounds.lower) / truth
        }));
    }
    let measures = &["width_of_distance_percent"];
    let mut sheet = Sheet::new(
        "refinement",
        "The interval between random vertices",
        "steps_taken_percent",
        measures,
        Layout::Curves(measures),
    );
    for (column, share) in SHARES.into_iter().enumerate().filter(|_| !widths.is_empty()) {
        let mut own: Vec<f64> = widths.iter().map(|widths| widths[column]).collect();
        own.sort_by(f64::total_cmp);
        sheet.push("median", share, [own[own.len() / 2]]);
        sheet.push("90th percentile", share, [own[own.len() * 9 / 10]]);
    }
    let note = format!(
        "An exact distance takes {} steps on average; a step runs to the next junction.",
        figure(steps as f64 / widths.len() as f64)
    );
    Ok(Findings::new(vec![sheet], [note]))
}
