//! `render`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use silcdb::{Coordinates, Error, Key, Location, Options, Searcher};
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::output::Extent;
use silcdb_formats::output::svg::{Map, PALETTE};
use silcdb_formats::table::DecimalMark;

use crate::arguments::{SnapArguments, check_distinct};
use crate::failure::{Failure, Result};
use crate::filter::{Condition, Filter};
use crate::{Run, quantities::parse_distance};

/// More names than this would hide the map.
const MOST_LABELS: usize = 30;
const DEFAULT_K: usize = 10;
/// In a network of up to so many degrees of longitude, no road bulges past the map's margin.
const NARROW_DEGREES: f64 = 10.0;
const FULL_TURN_DEGREES: f64 = 360.0;
/// The room around a result and around the whole network, as shares of the longer side.
const RESULT_MARGIN: f64 = 0.15;
const NETWORK_MARGIN: f64 = 0.02;

const ROAD_COLOUR: &str = "#444444";
/// Roads are paler where routes lie over them.
const PALE_ROAD_COLOUR: &str = "#aaaaaa";
/// For a quadtree block that has no first edge.
const BLANK_BLOCK_COLOUR: &str = "#bbbbbb";
const ROUTE_COLOUR: &str = PALETTE[0];
const OBJECT_COLOUR: &str = PALETTE[1];
const START_COLOUR: &str = "black";
const DESTINATION_COLOUR: &str = PALETTE[4];

const ROAD_WIDTH: f64 = 0.7;
const ROUTE_WIDTH: f64 = 3.0;
const OBJECT_RADIUS: f64 = 4.0;
const END_RADIUS: f64 = 6.0;

/// Draw the network as SVG, with a path, a query's result or a shortest-path quadtree
#[derive(Args)]
#[command(group(ArgGroup::new("subject").args(["to", "set", "join", "quadtree"])))]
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

/// What is drawn besides the roads.
#[derive(Default)]
struct Scene {
    title: String,
    cells: Vec<([[f64; 2]; 2], &'static str)>,
    routes: Vec<Vec<[f64; 2]>>,
    /// The objects of a whole set, with their names.
    objects: Vec<([f64; 2], String)>,
    /// Where routes start and end, with their colours and names.
    ends: Vec<([f64; 2], &'static str, String)>,
}

impl Scene {
    fn add_route(&mut self, searcher: &Searcher, stops: [(Location, String); 2]) -> Result<()> {
        self.routes.extend(searcher.route(&stops[0].0, &stops[1].0).geometry()?);
        for ((location, name), colour) in stops.into_iter().zip([START_COLOUR, DESTINATION_COLOUR]) {
            let end = (searcher.snap(location)?.position, colour, name);
            if !self.ends.iter().take(MOST_LABELS).any(|other| *other == end) {
                self.ends.push(end);
            }
        }
        Ok(())
    }

    fn add_quadtree(&mut self, searcher: &Searcher, source: Location) -> Result<()> {
        let snap = searcher.snap(source)?;
        // Only vertices have quadtrees, so a point along a road stands for its nearer end.
        let source = &snap.ends[usize::from(snap.fraction > 0.5)];
        let mut first_edges = Vec::<Key>::new();
        for block in searcher.quadtree(source)? {
            let colour = block.next_vertex.map_or(BLANK_BLOCK_COLOUR, |next| {
                let index = first_edges.iter().position(|other| *other == next).unwrap_or(first_edges.len());
                if index == first_edges.len() {
                    first_edges.push(next);
                }
                PALETTE[index % PALETTE.len()]
            });
            self.cells.push((block.corners, colour));
        }
        self.title = format!("The shortest-path quadtree of vertex {source}: {} blocks", self.cells.len());
        self.ends.push((searcher.snap(source)?.position, START_COLOUR, source.to_string()));
        Ok(())
    }

    /// The routes with some room around them.
    fn area(&self, is_lonlat: bool) -> Option<[[f64; 2]; 2]> {
        let mut extent = Extent::new(is_lonlat);
        self.routes.iter().for_each(|route| extent.add_line(route));
        extent.corners().filter(|[low, high]| low != high).map(|corners| widen(corners, RESULT_MARGIN))
    }
}

/// All roads and vertices with some room around them.
fn whole_area(searcher: &Searcher, bounds: [[f64; 2]; 2], is_lonlat: bool) -> Result<[[f64; 2]; 2]> {
    let [[west, _], [east, _]] = bounds;
    // The bounds of a wide network may go the long way round the globe, and leave out the bulge of a long road.
    let mut corners = bounds;
    if is_lonlat && !(0.0..=NARROW_DEGREES).contains(&(east - west)) {
        let mut extent = Extent::new(is_lonlat);
        for vertex in searcher.vertices() {
            extent.add_line(vertex?.position.as_slice());
        }
        for road in searcher.roads() {
            extent.add_line(&road?.shape);
        }
        corners = extent.corners().unwrap_or(bounds);
    }
    Ok(widen(corners, NETWORK_MARGIN))
}

fn widen([low, high]: [[f64; 2]; 2], share: f64) -> [[f64; 2]; 2] {
    let margin = share * (high[0] - low[0]).max(high[1] - low[1]);
    [low.map(|value| value - margin), high.map(|value| value + margin)]
}

impl Render {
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
        let mut scene = Scene { title: "A road network".to_owned(), ..Scene::default() };
        let [from, to] =
            [&self.from, &self.to].map(|text| text.as_ref().map(|text| (syntax.parse(text), text.clone())));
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
                    [self.object(searcher, left, &pair.left)?, self.object(searcher, right, &pair.right)?],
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
            let mut nearest = searcher.nearest(set, &from.0).k(k).max(max);
            if let Some(accepts) = Filter::for_query(&filter) {
                nearest = nearest.filter(accepts);
            }
            for found in nearest.run()? {
                scene.add_route(searcher, [from.clone(), self.object(searcher, set, &found?.object)?])?;
            }
        } else if let Some(from) = from {
            let to = to.ok_or_else(|| Failure::Usage("--from needs somewhere to go; add --to or --set".to_owned()))?;
            let length =
                searcher.distance(&from.0, &to.0)?.map_or("no route".to_owned(), |distance| distance.to_string());
            scene.title = format!("From {} to {}: {length}", from.1, to.1);
            scene.add_route(searcher, [from, to])?;
        }
        Ok(scene)
    }
}

fn draw(mut map: Map<impl Write>, searcher: &Searcher, scene: Scene) -> Result<()> {
    scene.cells.iter().try_for_each(|(corners, colour)| map.cell(*corners, colour))?;
    let roads = searcher.roads().map(|road| Ok::<_, Failure>(road?.shape));
    map.lines(roads, if scene.routes.is_empty() { ROAD_COLOUR } else { PALE_ROAD_COLOUR }, ROAD_WIDTH)?;
    map.lines(scene.routes.into_iter().map(Ok::<_, Failure>), ROUTE_COLOUR, ROUTE_WIDTH)?;
    scene.objects.iter().try_for_each(|(position, name)| map.dot(*position, OBJECT_RADIUS, OBJECT_COLOUR, name))?;
    scene.ends.iter().try_for_each(|(position, colour, name)| map.dot(*position, END_RADIUS, colour, name))?;
    if scene.ends.len() <= MOST_LABELS {
        scene.ends.iter().try_for_each(|(position, _, name)| map.label(*position, name))?;
    }
    Ok(map.finish()?)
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
        let out: Box<dyn Write> = match self.out.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) => Box::new(File::create(path).map_err(|error| Failure::writing(path, error))?),
            None => Box::new(io::stdout().lock()),
        };
        let area = match asked_area.or_else(|| scene.area(is_lonlat)) {
            Some(area) => area,
            None => whole_area(&searcher, info.bounds, is_lonlat)?,
        };
        draw(Map::new(BufWriter::new(out), area, is_lonlat, self.size, &scene.title)?, &searcher, scene)
    }
}
