//! The experiments of section 7.5 of the dissertation, on parts of a point cloud.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::Instant;

use silcdb_cloud::{CacheSize, Cloud, Import, ImportOptions, Method, Options, Wanted};
use silcdb_engine::{DEFAULT_PAGE_SIZE, ScratchFolder};

use crate::claim::claim;
use crate::sheet::{Findings, Layout, Sheet};
use crate::{Error, Result, Settings};

const MEASURES: &[&str] = &["cpu_us", "io_us", "page_faults", "locality_blocks", "distance_sensitivity"];
const METHOD: &str = "Figures are means a point. Each search runs on one thread, from a pool that starts empty, and all methods must find the \
same neighbours. Distance sensitivity is the number of distances between points, over n log<sub>2</sub> n.";

/// One experiment.
pub struct Experiment {
    /// What it is chosen by.
    pub name: &'static str,
    /// What it measures.
    pub about: &'static str,
    run: fn(&CloudLab) -> Result<Findings>,
}

/// Every experiment, in the order of the report.
pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "cloud-bucket",
        about: "All nearest neighbours in a point cloud, against the capacity of a leaf",
        run: bucket,
    },
    Experiment {
        name: "cloud-cache",
        about: "All nearest neighbours in a point cloud, against the size of the pool",
        run: cache,
    },
    Experiment { name: "cloud-k", about: "All nearest neighbours in a point cloud, against k", run: k },
    Experiment {
        name: "cloud-size",
        about: "All nearest neighbours in a point cloud, against its number of points",
        run: size,
    },
];

#[derive(Clone, Copy)]
struct Case {
    points: u32,
    bucket: u32,
    cache_pages: u32,
    k: u32,
}

struct CloudLab {
    cloud: Cloud,
    scratch: ScratchFolder,
    /// An experiment varies one setting of this.
    usual: Case,
    is_quick: bool,
}

impl From<silcdb_cloud::Error> for Error {
    fn from(error: silcdb_cloud::Error) -> Self {
        match error {
            silcdb_cloud::Error::Storage(error) => Self::Database(error.into()),
            error => Self::Unfit(error.to_string()),
        }
    }
}

impl CloudLab {
    /// Stores the first points in Morton order, which lie together, as a cloud of their own.
    fn store_part(&self, case: Case) -> Result<PathBuf> {
        let path = self.scratch.join("part");
        let mut options = ImportOptions::default();
        options.bucket = case.bucket;
        options.replace = true;
        let mut import = Import::new(&path, Vec::new(), options)?;
        self.cloud.for_each_point(case.points, |_, position| import.push(position, &[]))?;
        import.finish()?;
        Ok(path)
    }

    /// Runs every method for each value of one setting.
    fn vary(
        &self,
        [name, title, heading]: [&'static str; 3],
        values: &[u32],
        setting: fn(&mut Case) -> &mut u32,
    ) -> Result<Sheet> {
        let mut sheet = Sheet::new(name, title, heading, MEASURES, Layout::Curves(MEASURES));
        for &value in values {
            let mut case = self.usual;
            *setting(&mut case) = value;
            let path = self.store_part(case)?;
            let mut agreed = None;
            for (series, method) in Method::NAMED {
                let mut options = Options::default();
                options.method = method;
                options.threads = 1;
                options.cache = CacheSize::Bytes(u64::from(case.cache_pages) * DEFAULT_PAGE_SIZE as u64);
                let (answer, figures) = measure(&Cloud::open(&path, &options)?, case)?;
                if *agreed.get_or_insert(answer) != answer {
                    return Err(Error::WrongAnswer(format!("{series} or auto")));
                }
                sheet.push(series, value.into(), figures);
            }
        }
        Ok(sheet)
    }

    /// A quick run takes every other one.
    fn some_of(&self, values: &[u32]) -> Vec<u32> {
        values.iter().copied().step_by(if self.is_quick { 2 } else { 1 }).collect()
    }
}

/// A hash of all neighbourhoods, and the measures.
fn measure(cloud: &Cloud, case: Case) -> Result<(u64, [f64; 5])> {
    let mut answer = DefaultHasher::new();
    let start = Instant::now();
    cloud.neighbours(Wanted::Nearest(case.k as usize), |found| {
        found.neighbours.hash(&mut answer);
        Ok::<_, Error>(())
    })?;
    let time = start.elapsed();
    let cost = cloud.cost();
    let points = f64::from(case.points);
    let [cpu, io] = [time.saturating_sub(cost.io_time), cost.io_time].map(|time| time.as_secs_f64() * 1e6);
    let totals = [cpu, io, cost.page_faults as f64, cost.locality_blocks as f64, cost.distances as f64 / points.log2()];
    Ok((answer.finish(), totals.map(|total| total / points)))
}

fn bucket(lab: &CloudLab) -> Result<Findings> {
    let names = ["cloud-bucket", "The capacity of a leaf (Figure 7.7)", "bucket_capacity"];
    let sheet = lab.vary(names, &lab.some_of(&[2, 4, 8, 16, 32, 64, 128, 256, 512]), |case| &mut case.bucket)?;
    let fastest = sheet.points("locality", "cpu_us").into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let claims = fastest.map(|(bucket, _)| {
        claim(["Dissertation, Figure 7.7", "The fastest bucket capacity", "32 to 128"], 32.0..=128.0, bucket)
    });
    Ok(Findings::new(vec![sheet], []).claiming(claims))
}

fn cache(lab: &CloudLab) -> Result<Findings> {
    let names = ["cloud-cache", "The size of the pool (Figure 7.8)", "pool_pages"];
    let sheet = lab.vary(names, &lab.some_of(&[8, 16, 32, 64, 128, 256, 512]), |case| &mut case.cache_pages)?;
    Ok(Findings::new(
        vec![sheet],
        ["A page holds 146 points, and the inner blocks are read through the pool too.".to_owned()],
    ))
}

fn k(lab: &CloudLab) -> Result<Findings> {
    let sheet = lab.vary(
        ["cloud-k", "The number of neighbours (Figure 7.12)", "k"],
        &lab.some_of(&[1, 4, 8, 16, 32, 64, 256]),
        |case| &mut case.k,
    )?;
    let gain = |subject, theirs, least: f64, measure| {
        claim(
            ["Dissertation, Figure 7.12", subject, theirs],
            least..=f64::INFINITY,
            sheet.ratios("best-first", "locality", measure),
        )
    };
    let claims = [
        gain("Time of best-first searches, over that by localities", "more, for every k", 1.0, "cpu_us"),
        gain(
            "Their distance sensitivity, likewise",
            "10 or more up to k = 32, with buckets of 1,024 for them",
            10.0,
            "distance_sensitivity",
        ),
    ];
    Ok(Findings::new(vec![sheet], []).claiming(claims))
}

fn size(lab: &CloudLab) -> Result<Findings> {
    let most = lab.cloud.info().points.min(lab.usual.points.saturating_mul(if lab.is_quick { 2 } else { 32 }));
    let mut sizes =
        Vec::from_iter(std::iter::successors(Some(most), |size| Some(size / 4).filter(|&size| size >= 1000)));
    sizes.reverse();
    let sheet = lab.vary(["cloud-size", "The number of points (Figures 7.10 and 7.11)", "points"], &sizes, |case| {
        &mut case.points
    })?;
    let localities = sheet.points("locality", "locality_blocks");
    let growth = localities[localities.len() - 1].1 / localities[0].1;
    let subject = "Blocks in a locality, in the largest cloud over the smallest";
    let claims =
        (sizes.len() > 1).then(|| claim(["Dissertation, Figure 7.10", subject, "almost constant"], 0.5..=2.0, growth));
    Ok(Findings::new(vec![sheet], []).claiming(claims))
}

/// As [`crate::run`], for a database that holds a point cloud. Nothing is random, and the pools are those of the paper.
///
/// # Errors
///
/// As for [`crate::run`].
pub fn run(settings: &Settings, say: impl Fn(&str)) -> Result<PathBuf> {
    let cloud = Cloud::open(&settings.database, &Options::default())?;
    let all_points = cloud.info().points;
    // The paper's usual model has 35,947 points, and its pool 500 blocks of 32.
    let usual = Case {
        points: all_points.min(if settings.is_quick { 8000 } else { 36_000 }),
        bucket: 32,
        cache_pages: 110,
        k: 8,
    };
    std::fs::create_dir_all(&settings.out)?;
    let lab =
        CloudLab { cloud, scratch: ScratchFolder::new(&settings.out, "bench")?, usual, is_quick: settings.is_quick };
    let description = format!(
        "unless varied, {} points, buckets of {}, {} pages, k = {}",
        usual.points, usual.bucket, usual.cache_pages, usual.k
    );
    let report = crate::run_chosen(
        settings,
        description,
        EXPERIMENTS.iter().map(|each| (each.name, each.about, || (each.run)(&lab))),
        say,
    )?;
    Ok(report.finish(vec![("Database", format!("{}, of {all_points} points", settings.database.display()))], METHOD)?)
}
