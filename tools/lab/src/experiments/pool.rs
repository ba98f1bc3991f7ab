//! The same search for 10 neighbours, among one object in 100 vertices, under different pools, pages and reads.

use silcdb::{CacheSize, Database, Index, Key, Method, Options};

use crate::lab::{COSTS, Pool, TIMES, Workload, nearest, open};
use crate::sheet::{Findings, Layout, Sheet};
use crate::{Lab, Result, subnetwork};

const K: usize = 10;
const DENSITY: f64 = 0.01;
const METHODS: [Method; 4] = [Method::Ine, Method::Knn, Method::SilcLabels, Method::Labels];

/// A pool fills only over many queries.
fn searches(lab: &Lab<'_>, database: &Database, set: &str) -> Result<Workload<Key>> {
    let sources = lab.vertices(database, 10 * lab.settings.queries, "sources")?;
    Workload::new(database, sources, |searcher, from| nearest(searcher, set, from, K, Method::Ine))
}

fn measure(workload: &Workload<Key>, database: &Database, pool: Pool, set: &str, method: Method) -> Result<Vec<f64>> {
    workload.measure(database, pool, (method.name(), 0.0), |searcher, from| nearest(searcher, set, from, K, method))
}

pub fn cache(lab: &Lab<'_>) -> Result<Findings> {
    let set = lab.objects_at("objects", DENSITY)?;
    let mut findings = Findings::default();
    let methods = lab.usable(&METHODS, &mut findings);
    let workload = searches(lab, &lab.open()?, &set)?;
    let mut sheet = Sheet::new(
        "cache",
        "10 neighbours among 0.01 objects a vertex",
        "pool_of_file_percent",
        COSTS,
        Layout::Curves(TIMES),
    );
    for percent in lab.cases(&[0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0], &[0.2, 1.0, 5.0, 20.0, 100.0]) {
        let database = open(&lab.copy, (lab.info.file_bytes as f64 * percent / 100.0) as u64)?;
        for &method in &methods {
            sheet.push(method, percent, measure(&workload, &database, Pool::Running, &set, method)?);
        }
    }
    Ok(Findings { sheets: vec![sheet], ..findings })
}

pub fn pages(lab: &Lab<'_>) -> Result<Findings> {
    let vertices = lab.part_size(50_000, 8000);
    let cache_bytes = (lab.cache_bytes as f64 * vertices as f64 / lab.info.vertices as f64) as u64;
    let title = format!(
        "A part with {vertices} vertices, and that share of the pool: {} KiB at every page size",
        cache_bytes >> 10
    );
    let mut sheet = Sheet::new("pages", title, "page_kibibytes", COSTS, Layout::Curves(TIMES));
    for kibibytes in lab.cases(&[1, 2, 4, 8, 16, 32, 64], &[1, 4, 16, 64]) {
        let (path, database) = subnetwork::create(lab, vertices, kibibytes << 10)?;
        database.build(Index::Silc)?;
        database.build(Index::Labels)?;
        drop(database);
        let set = lab.objects(&path, "objects", (DENSITY * vertices as f64) as usize)?;
        let database = open(&path, cache_bytes)?;
        let workload = searches(lab, &database, &set)?;
        for method in METHODS {
            sheet.push(method, kibibytes as f64, measure(&workload, &database, Pool::Running, &set, method)?);
        }
    }
    Ok(Findings::new(vec![sheet], []))
}

pub fn modes(lab: &Lab<'_>) -> Result<Findings> {
    let set = lab.objects_at("objects", DENSITY)?;
    let mut findings = Findings::default();
    let methods = lab.usable(&METHODS, &mut findings);
    let whole = open(&lab.copy, u64::MAX)?;
    let workload = lab.neighbours(&whole, &set, K)?;
    let direct = Options::new().read_only(true).cache(CacheSize::Bytes(u64::MAX)).direct(true).open(&lab.copy);
    let direct = direct.inspect_err(|error| findings.omissions.push(format!("skipped direct reads: {error}"))).ok();
    let mut sheet =
        Sheet::new("io", "10 neighbours, with a pool that could hold the whole file", "k", COSTS, Layout::Bars(TIMES));
    for method in methods {
        for (name, database, pool) in [
            ("warm", Some(&whole), Pool::Warm),
            ("cold", Some(&whole), Pool::Cold),
            ("cold, direct", direct.as_ref(), Pool::Cold),
        ] {
            if let Some(database) = database {
                sheet.push(format!("{method}, {name}"), K as f64, measure(&workload, database, pool, &set, method)?);
            }
        }
    }
    Ok(Findings { sheets: vec![sheet], ..findings })
}
