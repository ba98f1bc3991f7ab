//! `demo`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use silcdb::{BuildOptions, Database, Error, Index, Method, Object, Searcher};
use silcdb_engine::ScratchFolder;
use silcdb_formats::output::{self, Cell, Format};

use super::build::build;
use crate::failure::{Failure, Result};
use crate::{Run, batch::describe, quantities::count};

const VERTICES: u32 = 20_000;
const SEED: u64 = 1;
const START: u32 = 1234;
const ROWS: usize = 5;

/// Generate a network, build its indexes and show two queries with their cost
#[derive(Args)]
pub struct Demo {
    /// A folder in which to keep the database, as demo.silc [default: none is kept]
    dir: Option<PathBuf>,
}

fn populate(path: &Path, out: &mut impl Write) -> Result<Database> {
    let network = silcdb_generate::generate(VERTICES as usize, SEED).to_builder().map_err(Error::from)?;
    let database = Database::create(path, network).map_err(|error| match error {
        Error::AlreadyExists(_) => {
            Failure::Message(format!("{} already exists; remove it, or name another folder", path.display()))
        }
        other => other.into(),
    })?;
    let arcs = count(database.snapshot().info()?.arcs);
    writeln!(
        out,
        "Generated a road network of {} vertices and {arcs} arcs, weighed in seconds",
        count(VERTICES.into())
    )?;
    writeln!(out, "{}", build(&database, Index::Silc, BuildOptions::new())?)?;

    writeln!(out, "{}", build(&database, Index::Labels, BuildOptions::new())?)?;
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    let mut edit = database.edit()?;
    for (set, name, size) in [("cafes", "cafe", 100), ("hotels", "hotel", 40)] {
        for number in 1..=size {
            let object = Object::new(format!("{name}-{number}"), rng.random_range(1..=VERTICES));
            edit.add(set, object.with("stars", (1 + number % 5).to_string()))?;
        }
    }
    edit.commit()?;
    writeln!(out, "Added 100 cafes and 40 hotels")?;
    Ok(database)
}

/// Runs a query from an empty pool by each method, and shows its rows once and each method's cost.
fn show<T>(
    database: &Database,
    out: &mut impl Write,
    (columns, cells): (&[&str], impl Fn(&T) -> Vec<Cell<'_>>),
    methods: [Method; 3],
    query: impl Fn(&Searcher, Method) -> silcdb::Result<Vec<T>>,
) -> Result<()> {
    for method in methods {
        database.clear_cache();
        let searcher = database.searcher();
        let start = Instant::now();
        let rows = query(&searcher, method)?;
        let cost = describe(searcher.cost(), start.elapsed());
        if method == methods[0] {
            let mut writer = output::writer(Format::Table, columns, &mut *out)?;
            rows.iter().try_for_each(|row| writer.write(&cells(row)))?;
            writer.finish()?;
        }
        writeln!(out, "  by {method}, from an empty pool: {cost}")?;
    }
    Ok(())
}

fn neighbour_cells(neighbour: &silcdb::Neighbour) -> Vec<Cell<'_>> {
    vec![(&neighbour.object).into(), neighbour.distance.into()]
}

fn pair_cells(pair: &silcdb::Pair) -> Vec<Cell<'_>> {
    vec![(&pair.left).into(), (&pair.right).into(), pair.distance.into()]
}

impl Run for Demo {
    fn database(&self) -> Option<&Path> {
        None
    }

    fn run(&self) -> Result<()> {
        let scratch;
        let folder = match &self.dir {
            Some(folder) => {
                std::fs::create_dir_all(folder).map(|()| &**folder).map_err(|error| Failure::writing(folder, error))?
            }
            None => {
                let parent = std::env::temp_dir();
                scratch = ScratchFolder::new(&parent, "demo").map_err(|error| Failure::writing(&parent, error))?;
                scratch.path()
            }
        };
        let path = folder.join("demo.silc");
        let out = &mut io::stdout().lock();
        let database = populate(&path, out)?;

        writeln!(out, "\nThe {ROWS} cafes nearest to vertex {START}:")?;
        show(
            &database,
            out,
            (&["cafe", "seconds"], neighbour_cells),
            [Method::Labels, Method::Knn, Method::Ine],
            |searcher, method| searcher.nearest("cafes", START).k(ROWS).method(method).run()?.collect(),
        )?;
        writeln!(out, "\nThe {ROWS} shortest ways from a hotel to a cafe:")?;
        show(
            &database,
            out,
            (&["hotel", "cafe", "seconds"], pair_cells),
            [Method::Labels, Method::Silc, Method::Ine],
            |searcher, method| searcher.join("hotels", "cafes").k(ROWS).method(method).run()?.collect(),
        )?;
        match self.dir {
            Some(_) => writeln!(out, "\nNow try: silcdb knn {} hotels --from {START} -k 3", path.display())?,
            None => writeln!(out, "\nTo keep the database and query it yourself, name a folder: silcdb demo DIR")?,
        }
        Ok(())
    }
}
