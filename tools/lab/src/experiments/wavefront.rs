//! Section VI of "Memory-Efficient Algorithms for Spatial Network Queries".

use silcdb::{Database, Index, Method, Searcher};

use crate::claim::{Claim, claim};
use crate::lab::{COSTS, Pool, Workload, distances, nearest};
use crate::sheet::{Comparison, Findings, Layout, Sheet};
use crate::{Lab, Result};

const METHODS: [Method; 4] = [Method::Auto, Method::Ine, Method::Lbc, Method::Swh];
const CURVES: Layout = Layout::Curves(&["cpu_ms", "queue_operations", "queue_peak"]);
const BY_LANDMARKS: &[Comparison] = &[Comparison {
    name: "bounds",
    title: "with 16 landmarks",
    series: &["lbc-landmarks", "swh-landmarks"],
    measures: &["landmark_bounds", "cpu_ms"],
}];
/// Those of table V, and then the I/O.
const TABULATED: [&str; 6] = ["vertices_visited", "cpu_ms", "queue_operations", "queue_peak", "page_faults", "io_ms"];

/// The parameters of table III.
#[derive(Clone, Copy)]
struct Setting {
    k: usize,
    /// Vertices for each object.
    sparseness: usize,
    /// The query points of a semi-join. A search for neighbours has none.
    points: Option<usize>,
}

const NEIGHBOURS: Setting = Setting { k: 5, sparseness: 1000, points: None };
const SEMI_JOIN: Setting = Setting { points: Some(10), ..NEIGHBOURS };

/// The one that an experiment varies.
#[derive(Clone, Copy)]
enum Parameter {
    K,
    Sparseness,
    Points,
}

impl Parameter {
    fn column(self) -> &'static str {
        match self {
            Self::K => "k",
            Self::Sparseness => "sparseness",
            Self::Points => "query_points",
        }
    }

    fn values(self, lab: &Lab<'_>) -> Vec<usize> {
        match self {
            Self::K => lab.cases(&[5, 10, 15, 20, 25], &[5, 25]),
            Self::Sparseness => lab.cases(&[100, 300, 1000, 3000, 10_000], &[100, 1000]),
            Self::Points => lab.cases(&[10, 20, 30, 40, 50], &[10, 50]),
        }
    }

    fn set(self, base: Setting, value: usize) -> Setting {
        match self {
            Self::K => Setting { k: value, ..base },
            Self::Sparseness => Setting { sparseness: value, ..base },
            Self::Points => Setting { points: Some(value), ..base },
        }
    }
}

fn semi_joins(
    lab: &Lab<'_>,
    database: &Database,
    set: &str,
    groups: &[String],
    k: usize,
    methods: &[Method],
) -> Result<Vec<Vec<f64>>> {
    let join = |searcher: &Searcher, group: &&String, method| {
        distances(searcher.join(set, group).semi(true).k(k).method(method))
    };
    let workload =
        Workload::new(database, groups.iter().collect(), |searcher, group| join(searcher, group, Method::Ine))?;
    let measure = |&method| {
        workload.measure(database, Pool::Running, lab.standard(method), |searcher, group| join(searcher, group, method))
    };
    methods.iter().map(measure).collect()
}

/// The costs of each method.
fn measure(lab: &Lab<'_>, Setting { k, sparseness, points }: Setting, methods: &[Method]) -> Result<Vec<Vec<f64>>> {
    let set = lab.objects_at("objects", 1.0 / sparseness as f64)?;
    if let Some(points) = points {
        let group = |turn| lab.objects(&lab.copy, &format!("queries {turn}"), points);
        let groups = (0..lab.settings.queries.div_ceil(5)).map(group).collect::<Result<Vec<_>>>()?;
        return semi_joins(lab, &lab.open()?, &set, &groups, k, methods);
    }
    let database = lab.open()?;
    let workload = lab.neighbours(&database, &set, k)?;
    let measure = |&method| {
        workload.measure(&database, Pool::Running, lab.standard(method), |searcher, from| {
            nearest(searcher, &set, from, k, method)
        })
    };
    methods.iter().map(measure).collect()
}

fn table(lab: &Lab<'_>, name: &str, title: &str, setting: Setting) -> Result<Sheet> {
    let mut sheet = Sheet::new(format!("wavefront-{name}"), title, "k", &TABULATED, Layout::Ratios);
    for (method, costs) in METHODS.into_iter().zip(measure(lab, setting, &METHODS)?) {
        sheet.push(method, setting.k as f64, TABULATED.map(|name| crate::lab::cost(&costs, name)));
    }
    Ok(sheet)
}

/// Fills a sheet whose cases are the values of one parameter.
fn sweep(lab: &Lab<'_>, mut sheet: Sheet, parameter: Parameter, base: Setting, methods: &[Method]) -> Result<Sheet> {
    for value in parameter.values(lab) {
        for (method, costs) in methods.iter().zip(measure(lab, parameter.set(base, value), methods)?) {
            sheet.push(method, value as f64, costs);
        }
    }
    Ok(sheet)
}

pub fn compare(lab: &Lab<'_>) -> Result<Findings> {
    let knn = table(
        lab,
        "knn",
        "kNN, with one object in 1,000 vertices; in brackets, relative to SWH (table V)",
        NEIGHBOURS,
    )?;
    let join = table(lab, "semi-join", "The semi-join of the same objects with 10 query points", SEMI_JOIN)?;
    let mut findings = Findings::default().claiming(claims(&knn, &join));
    findings.sheets = vec![knn, join];
    for (name, title, parameter, base) in [
        ("knn-k", "kNN against k (Figure 6)", Parameter::K, NEIGHBOURS),
        ("semi-join-k", "The semi-join against k (Figure 7)", Parameter::K, SEMI_JOIN),
        ("knn-sparseness", "kNN against the vertices for each object (Figure 8)", Parameter::Sparseness, NEIGHBOURS),
        (
            "semi-join-sparseness",
            "The semi-join against the vertices for each object (Figure 9)",
            Parameter::Sparseness,
            SEMI_JOIN,
        ),
        ("semi-join-points", "The semi-join against its query points (Figure 10)", Parameter::Points, SEMI_JOIN),
    ] {
        let sheet = Sheet::new(format!("wavefront-{name}"), title, parameter.column(), COSTS, CURVES);
        findings.sheets.push(sweep(lab, sheet, parameter, base, &METHODS)?);
    }
    let methods = lab.usable(&[Method::LbcLandmarks, Method::SwhLandmarks, Method::Auto], &mut findings);
    if lab.has(Index::Landmarks) {
        let sheet = Sheet::new(
            "wavefront-landmarks",
            "kNN against k (Figure 11)",
            Parameter::K.column(),
            COSTS,
            Layout::Comparisons(BY_LANDMARKS),
        );
        let sheet = sweep(lab, sheet, Parameter::K, NEIGHBOURS, &methods)?;
        let ratios = sheet.ratios("lbc-landmarks", "swh-landmarks", "landmark_bounds");
        let words = ["Single wavefront, Figure 11", "Landmark bounds of LBC over those of SWH", "Many times"];
        findings.claims.push(claim(words, 2.0..=f64::INFINITY, ratios));
        findings.sheets.push(sheet);
    }
    let note = "SWH and LBC read the position of each vertex that they reach, which INE does not. Where weights are travel \
                times, the straight line guides only as well as the fastest roads allow.";
    findings.notes.push(note.to_owned());
    Ok(findings)
}

fn claims(knn: &Sheet, join: &Sheet) -> [Claim; 5] {
    let over_swh = |subject, theirs, least: f64, sheet: &Sheet, method, measure| {
        claim(
            ["Single wavefront, table V", subject, theirs],
            least..=f64::INFINITY,
            sheet.ratios(method, "swh", measure),
        )
    };
    [
        over_swh("Vertices of INE over those of SWH, for kNN", "2.4 to 2.8", 2.2, knn, "ine", "vertices_visited"),
        over_swh("CPU time of INE over that of SWH, for kNN", "2.2 to 2.8", 2.0, knn, "ine", "cpu_ms"),
        over_swh("CPU time of LBC over that of SWH, for kNN", "3.2 to 4", 2.9, knn, "lbc", "cpu_ms"),
        over_swh("Queue of LBC over that of SWH, for kNN", "5.9 to 8.3", 5.3, knn, "lbc", "queue_peak"),
        over_swh(
            "Vertices of INE over those of SWH, for the semi-join",
            "4.9 to 6.7",
            4.4,
            join,
            "ine",
            "vertices_visited",
        ),
    ]
}
