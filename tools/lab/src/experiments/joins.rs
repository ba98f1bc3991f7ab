//! Section 5 of "Distance Join Queries on Spatial Networks".

use std::collections::HashMap;

use silcdb::{Database, Index, Join, Key, Method, Order, Searcher, Splitting, Ties};

use crate::claim::{Claim, claim};
use crate::lab::{COSTS, Pool, Workload, distances};
use crate::sheet::{Comparison, Findings, Layout, Sheet};
use crate::{Lab, Result};

const STRATEGIES: [(&str, Splitting, Ties); 4] = [
    ("simul., depth", Splitting::Simultaneous, Ties::DepthFirst),
    ("simul., breadth", Splitting::Simultaneous, Ties::BreadthFirst),
    ("even, depth", Splitting::Even, Ties::DepthFirst),
    ("even, breadth", Splitting::Even, Ties::BreadthFirst),
];
/// The join on SILC where it stops as the paper's does, as soon as it is certain of its rows.
const BY_INTERVALS: &str = "silc, intervals";
const SHOWN: &[&str] = &["cpu_ms", "page_faults"];
const ALONE: &[Comparison] =
    &[Comparison { name: "silc", title: "SILC", series: &["silc", BY_INTERVALS, "ine", "auto"], measures: SHOWN }];
const WITH_RIVALS: &[Comparison] = &[Comparison {
    name: "rivals",
    title: "SILC and its rivals",
    series: &["silc", BY_INTERVALS, "jer", "jne", "auto"],
    measures: SHOWN,
}];

/// What one join is asked.
#[derive(Clone, Copy)]
struct Question<'a> {
    sets: &'a [String; 2],
    k: Option<usize>,
    max: f64,
    order: Order,
    is_semi: bool,
}

impl<'a> Question<'a> {
    fn first(sets: &'a [String; 2], k: usize) -> Self {
        Self { sets, k: Some(k), max: f64::INFINITY, order: Order::Nearest, is_semi: false }
    }

    fn join(self, searcher: &'a Searcher, method: Method) -> Join<'a> {
        let join = searcher.join(&self.sets[0], &self.sets[1]).max(self.max).order(self.order).semi(self.is_semi);
        self.k.into_iter().fold(join, Join::k).method(method)
    }
}

/// One join with its true answer.
struct Case<'a> {
    lab: &'a Lab<'a>,
    database: &'a Database,
    question: Question<'a>,
    workload: Workload<()>,
}

impl<'a> Case<'a> {
    fn new(lab: &'a Lab<'a>, database: &'a Database, question: Question<'a>) -> Result<Self> {
        let workload =
            Workload::new(database, vec![()], |searcher, ()| distances(question.join(searcher, Method::Ine)))?;
        Ok(Self { lab, database, question, workload })
    }

    fn greatest_distance(&self) -> f64 {
        self.workload.truths()[0].last().copied().unwrap_or(0.0)
    }

    /// Where it lies on the axis of a sheet.
    fn position(&self) -> f64 {
        self.question.k.map_or(self.question.max, |k| k as f64)
    }

    fn compare_methods(&self, methods: &[Method], sheet: &mut Sheet) -> Result<()> {
        for &method in methods {
            let join = |searcher: &Searcher, (): &()| distances(self.question.join(searcher, method));
            let costs = self.workload.measure(self.database, Pool::Running, self.lab.standard(method), join)?;
            sheet.push(method, self.position(), costs);
        }
        self.compare_by_intervals(&[(BY_INTERVALS, Splitting::default(), Ties::default())], sheet)
    }

    fn compare_by_intervals(&self, strategies: &[(&str, Splitting, Ties)], sheet: &mut Sheet) -> Result<()> {
        if !self.lab.has(Index::Silc) {
            return Ok(());
        }
        // Where pairs tie at the k-th distance, a join may report any of them, so all are looked up.
        let all = Question {
            k: None,
            max: self.greatest_distance(),
            order: Order::Unordered,
            is_semi: false,
            ..self.question
        };
        let mut truths = HashMap::<(Key, Key), f64>::new();
        for pair in all.join(&self.database.searcher(), Method::Ine).run()? {
            let pair = pair?;
            truths.insert((pair.left, pair.right), pair.distance);
        }
        // A pair counts at its true distance, provided that its interval holds that.
        let truth = |pair: silcdb::Pair| {
            let truth = truths.get(&(pair.left, pair.right)).copied();
            truth.filter(|truth| (pair.bounds.lower..=pair.bounds.upper).contains(truth)).unwrap_or(f64::NAN)
        };
        for &(name, splitting, ties) in strategies {
            let join = |searcher: &Searcher, (): &()| {
                let join = self.question.join(searcher, Method::Silc).intervals(true).splitting(splitting).ties(ties);
                join.run()?.map(|pair| pair.map(truth)).collect()
            };
            sheet.push(name, self.position(), self.workload.measure(self.database, Pool::Running, (name, 0.0), join)?);
        }
        Ok(())
    }
}

pub fn strategies(lab: &Lab<'_>) -> Result<Findings> {
    // The paper's sets have 1,000 and 450 objects on 91,113 vertices, and its large ones 18,000 and 4,500.
    let sets = [lab.objects_at("left", 0.011)?, lab.objects_at("right", 0.005)?];
    let large_sets = [lab.objects_at("left", 0.2)?, lab.objects_at("right", 0.05)?];
    let database = lab.open()?;
    let mut findings = Findings::default();
    let usable = lab.usable(&[Method::Silc, Method::SilcLabels, Method::Labels, Method::Auto], &mut findings);
    let with_rivals = [&usable[..], &[Method::Jer, Method::Jne]].concat();
    let with_ine = [&usable[..], &[Method::Ine], &lab.usable(&[Method::Hierarchy], &mut Findings::default())].concat();

    let sheet = |name: &str, title: &str, case, layout| Sheet::new(format!("joins-{name}"), title, case, COSTS, layout);
    let by_strategy = Layout::Curves(&["cpu_ms", "queue_peak"]);
    let alone = Layout::Comparisons(ALONE);
    let mut listed = sheet(
        "unordered-strategies",
        "All pairs within a distance, by strategy (Figure 4a)",
        "max_distance",
        by_strategy,
    );
    let mut queued = sheet("strategies", "The k nearest pairs in order, by strategy (Figure 4b)", "k", by_strategy);
    let mut any_order = sheet("unordered-top-k", "The k nearest pairs in no order (Figure 5)", "k", alone);
    let mut large = sheet("large-semi", "The k nearest rows of a large semi-join, in no order (Figure 6)", "k", alone);
    let mut within =
        sheet("within", "All pairs within a distance (Figure 7)", "max_distance", Layout::Comparisons(WITH_RIVALS));
    let mut top = sheet("top-k", "The k nearest pairs in order (Figure 8)", "k", alone);
    let mut semi = sheet("semi", "The first k rows of the semi-join (Figure 9)", "k", alone);

    let case = |question| Case::new(lab, &database, question);
    for k in lab.cases(&[1, 10, 100, 1000, 10_000], &[10, 100, 1000]) {
        let first = Question::first(&sets, k);
        let ordered = case(first)?;
        ordered.compare_by_intervals(&STRATEGIES, &mut queued)?;
        ordered.compare_methods(&with_ine, &mut top)?;
        case(Question { order: Order::Unordered, ..first })?.compare_methods(&with_ine, &mut any_order)?;
        for (sets, order, sheet) in [(&sets, Order::Nearest, &mut semi), (&large_sets, Order::Unordered, &mut large)] {
            // A semi-join has one row for each left object at most, so greater values of k may repeat a case.
            let rows = k.min(database.snapshot().set_info(&sets[0])?.objects as usize);
            if sheet.rows.last().is_none_or(|last| last.case < rows as f64) {
                case(Question { order, is_semi: true, ..Question::first(sets, rows) })?
                    .compare_methods(&with_ine, sheet)?;
            }
        }
        // With the distance of the k-th pair as its limit, the unordered join has about k rows too.
        if k >= 10 {
            let near = case(Question { k: None, max: ordered.greatest_distance(), order: Order::Unordered, ..first })?;
            near.compare_by_intervals(&STRATEGIES, &mut listed)?;
            near.compare_methods(&with_rivals, &mut within)?;
        }
    }
    lab.compare_silc(&mut findings, claims(&within, [&listed, &queued]));
    let note = "Within a short distance an expansion reads a few pages of the network, while SILC reads a quadtree for each \
                step of each pair. The strategies are compared by intervals.";
    findings.notes.push(note.to_owned());
    Ok(Findings { sheets: vec![listed, queued, any_order, large, within, top, semi], ..findings })
}

fn claims(within: &Sheet, [listed, queued]: [&Sheet; 2]) -> [Claim; 5] {
    let rival = |subject, rival, silc| {
        claim(["Joins, Figure 7", subject, "At least 10"], 10.0..=f64::INFINITY, within.ratios(rival, silc, "total_ms"))
    };
    let strategy = |source, subject, sheet: &Sheet| {
        let ratios = sheet.ratios(STRATEGIES[3].0, STRATEGIES[0].0, "total_ms");
        claim([source, subject, "A little over 1"], 1.0..=f64::INFINITY, ratios)
    };
    [
        strategy("Joins, Figure 4a", "Time of even, breadth first over simultaneous, depth first", listed),
        strategy("Joins, Figure 4b", "The same in an ordered join", queued),
        rival("Time of JER over that of SILC, for the pairs", "jer", BY_INTERVALS),
        rival("The same for JNE", "jne", BY_INTERVALS),
        rival("The same for JNE, if SILC finds the distances too", "jne", "silc"),
    ]
}
