//! `render`.

mod scene;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use silcdb::{Coordinates, Error, Key, Location, Options, Searcher};
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::output::svg::Map;
use silcdb_formats::table::DecimalMark;

use self::scene::{Scene, draw, route, whole_area};
use crate::arguments::{SnapArguments, check_distinct};
use crate::failure::{Failure, Result};
use crate::filter::{Condition, Filter};
use crate::{Run, quantities::parse_distance};

const DEFAULT_K: usize = 10;
/// Along the longer side. Each is an element of the SVG, and browsers are slow with more.
#[cfg(feature = "cloud")]
const MOST_CLOUD_CELLS: u32 = 500;
const FULL_TURN_DEGREES: f64 = 360.0;

/// Draw the network as SVG, with a path, a query's result or a shortest-path quadtree; or a point cloud
#[derive(Args)]
#[command(group(ArgGroup::new("subject").args(["to", "reach", "set", "join", "quadtree"])))]
pub struct Render {
    /// The database
    db: PathBuf,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Where a path or a search starts
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, conflicts_with_all = ["join", "quadtree"])]
    from: Option<String>,
    /// Draw the path to here
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, requires = "from")]
    to: Option<String>,
    /// A stop of that path; may be repeated
    #[arg(long, value_name = "LOCATION", allow_hyphen_values = true, requires = "to")]
    via: Vec<String>,
    /// Draw the roads within this distance of --from, and their outline
    #[arg(long, value_name = "DISTANCE", requires = "from", value_parser = parse_distance)]
    reach: Option<f64>,
    /// With --reach or --set, measure to --from instead of from it
    #[arg(long, requires = "from", conflicts_with = "to")]
    towards: bool,
    /// Draw the objects of a set, and with --from the ways to the nearest
    #[arg(long, value_name = "SET")]
    set: Option<String>,
    /// Draw the ways between the nearest pairs of two sets
    #[arg(long, num_args = 2, value_names = ["LEFT", "RIGHT"], action = clap::ArgAction::Set)]
    join: Vec<String>,
    /// Draw the shortest-path quadtree of a vertex, coloured by first edge
    #[arg(long, value_name = "VERTEX", allow_hyphen_values = true)]
    quadtree: Option<String>,
    /// How many objects or pairs [default: 10, or all within --max]
    #[arg(short)]
    k: Option<usize>,
    /// Leave out objects or pairs that are further than this
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    max: Option<f64>,
    /// Consider only objects of --set whose attribute compares so; may be repeated
    #[arg(long = "where", value_name = "NAME=VALUE", requires = "set")]
    conditions: Vec<Condition>,
    /// The decimal mark of the numbers that conditions compare, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// Name objects by this attribute where they have it [default: by id]
    #[arg(long, value_name = "NAME")]
    label: Option<String>,
    /// The area to show; across the 180th meridian WEST is the greater [default: around the result, or else all]
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", allow_hyphen_values = true, value_parser = parse_area)]
    area: Option<[[f64; 2]; 2]>,
    /// The longer side of the picture in pixels
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(100..=20_000))]
    size: u32,
    #[command(flatten)]
    snap: SnapArguments,
}

fn parse_area(text: &str) -> Result<[[f64; 2]; 2], &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|n: &f64| n.is_finite())).collect();
    match numbers.as_deref() {
        Some(&[west, south, east, north]) if west != east && south < north => Ok([[west, south], [east, north]]),
        _ => Err("give four numbers, the south-west corner first"),
    }
}

impl Render {
    fn output(&self) -> Result<BufWriter<Box<dyn Write>>> {
        Ok(BufWriter::new(match self.out.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) => Box::new(File::create(path).map_err(|error| Failure::writing(path, error))?),
            None => Box::new(io::stdout().lock()),
        }))
    }

    fn asked_area(&self, is_lonlat: bool) -> Result<Option<[[f64; 2]; 2]>> {
        match self.area {
            Some([[west, south], [east, north]]) if west > east => {
                if !is_lonlat || west >= east + FULL_TURN_DEGREES {
                    return Err(Failure::Usage(
                        "--area ends west of its start; give the south-west corner first".to_owned(),
                    ));
                }
                Ok(Some([[west, south], [east + FULL_TURN_DEGREES, north]]))
            }
            area => Ok(area),
        }
    }

    fn object(&self, searcher: &Searcher, set: &str, key: &Key) -> Result<(Location, String)> {
        let attributes = searcher.object(set, key)?.map(|object| object.attributes).unwrap_or_default();
        let name = self.label.as_ref().and_then(|label| attributes.get(label)).filter(|name| !name.is_empty());
        Ok((Location::object(set, key), name.map_or_else(|| key.to_string(), str::to_owned)))
    }

    fn scene(&self, searcher: &Searcher, syntax: LocationSyntax) -> Result<Scene> {
        let mut scene = Scene::default();
        "A road network".clone_into(&mut scene.title);
        let named = |text: &String| (syntax.parse(text), text.clone());
        let from = self.from.as_ref().map(named);
        let k = self.k.unwrap_or(if self.max.is_some() { usize::MAX } else { DEFAULT_K });
        let max = self.max.unwrap_or(f64::INFINITY);
        if let Some(source) = &self.quadtree {
            scene.add_quadtree(searcher, syntax.parse(source))?;
        } else if let [left, right] = &self.join[..] {
            scene.title = format!("The nearest pairs of {left} and {right}");
            for pair in searcher.join(left, right).k(k).max(max).run()? {
                let pair = pair?;
                scene.add_route(
                    searcher,
                    &[self.object(searcher, left, &pair.left)?, self.object(searcher, right, &pair.right)?],
                )?;
            }
        } else if let Some(set) = &self.set {
            let filter = Filter::new(searcher.snapshot().searcher(), set, &self.conditions, self.decimal)?;
            scene.title.clone_from(set);
            for object in searcher.objects(set)? {
                let object = object?;
                if filter.as_ref().is_none_or(|filter| filter.accepts(&object.attributes)) {
                    let (location, name) = self.object(searcher, set, &object.key)?;
                    scene.objects.push((searcher.snap(location)?.position, name));
                }
            }
            filter.iter().try_for_each(|filter| filter.check())?;
            let Some(from) = from else { return Ok(scene) };
            let mut nearest = searcher.nearest(set, &from.0).k(k).max(max).towards(self.towards);
            if let Some(accepts) = Filter::for_query(&filter) {
                nearest = nearest.filter(accepts);
            }
            for found in nearest.run()? {
                let mut stops = [from.clone(), self.object(searcher, set, &found?.object)?];
                if self.towards {
                    stops.reverse();
                }
                scene.add_route(searcher, &stops)?;
            }
        } else if let Some((from, to)) = self.from.as_ref().zip(self.to.as_ref()) {
            let stops: Vec<_> = [from].into_iter().chain(&self.via).chain([to]).map(named).collect();
            let length = route(searcher, &stops).distance()?.map_or("no route".to_owned(), |length| length.to_string());
            scene.title = format!("From {from} to {to}: {length}");
            scene.add_route(searcher, &stops)?;
        } else if let Some(from) = from {
            let nowhere = || Failure::Usage("--from needs somewhere to go; add --to, --set or --reach".to_owned());
            scene.add_reach(searcher, from, self.reach.or(self.max).ok_or_else(nowhere)?, self.towards)?;
        }
        Ok(scene)
    }
}

impl Run for Render {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        self.out.iter().try_for_each(|out| check_distinct(out, [&*self.db]))?;
        let snapshot = Options::new().read_only(true).open(&self.db)?.snapshot();
        let info = snapshot.info()?;
        let searcher = self.snap.searcher(&snapshot);
        let is_lonlat = info.coordinates.ok_or(Error::NoPositions)? == Coordinates::LonLat;
        let asked_area = self.asked_area(is_lonlat)?;
        let scene = self.scene(&searcher, LocationSyntax::new(&info))?;
        let out = self.output()?;
        let area = match asked_area.or_else(|| scene.area(is_lonlat)) {
            Some(area) => area,
            None => whole_area(&searcher, info.bounds, is_lonlat)?,
        };
        draw(Map::new(out, area, is_lonlat, self.size, &scene.title)?, &searcher, scene)
    }

    #[cfg(feature = "cloud")]
    fn run_on_cloud(&self) -> Result<()> {
        let is_for_roads = [&self.from, &self.set, &self.quadtree, &self.label].iter().any(|flag| flag.is_some())
            || !self.join.is_empty()
            || self.k.is_some()
            || self.max.is_some()
            || self.area.is_some();
        if is_for_roads {
            return Err(Failure::Usage("a point cloud is drawn whole; give only --out and --size".to_owned()));
        }
        let picture = super::cloud::open(&self.db)?.picture(self.size.min(MOST_CLOUD_CELLS) as u16)?;
        Ok(silcdb_formats::cloud::write::svg(&picture, self.size, self.output()?)?)
    }
}
