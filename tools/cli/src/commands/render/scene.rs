//! What a picture shows, and how that is drawn.

use std::io::Write;

use silcdb::{Key, Location, Searcher};
use silcdb_formats::output::Extent;
use silcdb_formats::output::svg::{Map, PALETTE};

use crate::commands::reach::rings;
use crate::failure::{Failure, Result};

/// More names than this would hide the map.
const MOST_LABELS: usize = 30;
/// In a network of up to so many degrees of longitude, no road bulges past the map's margin.
const NARROW_DEGREES: f64 = 10.0;
/// The room around a result and around the whole network, as shares of the longer side.
const RESULT_MARGIN: f64 = 0.15;
const NETWORK_MARGIN: f64 = 0.02;

const ROAD_COLOUR: &str = "#444444";
/// Roads are paler where routes lie over them.
const PALE_ROAD_COLOUR: &str = "#aaaaaa";
/// For a quadtree block that has no first edge.
const BLANK_BLOCK_COLOUR: &str = "#bbbbbb";
const ROUTE_COLOUR: &str = PALETTE[0];
const REACH_COLOUR: &str = PALETTE[5];
const OBJECT_COLOUR: &str = PALETTE[1];
const START_COLOUR: &str = "black";
const DESTINATION_COLOUR: &str = PALETTE[4];

const ROAD_WIDTH: f64 = 0.7;
const ROUTE_WIDTH: f64 = 3.0;
const REACHED_WIDTH: f64 = 1.4;
const OBJECT_RADIUS: f64 = 4.0;
const END_RADIUS: f64 = 6.0;

/// What is drawn besides the roads.
#[derive(Default)]
pub struct Scene {
    pub title: String,
    cells: Vec<([[f64; 2]; 2], &'static str)>,
    routes: Vec<Vec<[f64; 2]>>,
    /// The rings of the outline of a reach, and the roads within it.
    outline: Vec<Vec<[f64; 2]>>,
    reached: Vec<Vec<[f64; 2]>>,
    /// The objects of a whole set, with their names.
    pub objects: Vec<([f64; 2], String)>,
    /// Where routes start and end, with their colours and names.
    ends: Vec<([f64; 2], &'static str, String)>,
}

impl Scene {
    /// Adds the route through two or more named stops.
    pub fn add_route(&mut self, searcher: &Searcher, stops: &[(Location, String)]) -> Result<()> {
        self.routes.extend(route(searcher, stops).geometry()?);
        for (number, (location, name)) in stops.iter().cloned().enumerate() {
            let colour = if number == 0 { START_COLOUR } else { DESTINATION_COLOUR };
            let end = (searcher.snap(location)?.position, colour, name);
            if !self.ends.iter().take(MOST_LABELS).any(|other| *other == end) {
                self.ends.push(end);
            }
        }
        Ok(())
    }

    pub fn add_reach(&mut self, searcher: &Searcher, from: (Location, String), max: f64, towards: bool) -> Result<()> {
        let (location, name) = from;
        let reach = || searcher.reach(&location, max).towards(towards);
        self.outline = reach().outline()?.into_iter().flat_map(rings).collect();
        self.reached = reach().roads()?.map(|road| Ok(road?.shape)).collect::<Result<_>>()?;
        self.title = format!("Within {max} {} {name}", if towards { "towards" } else { "from" });
        self.ends.push((searcher.snap(location)?.position, START_COLOUR, name));
        Ok(())
    }

    pub fn add_quadtree(&mut self, searcher: &Searcher, source: Location) -> Result<()> {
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

    /// The routes and the outline with some room around them.
    pub fn area(&self, is_lonlat: bool) -> Option<[[f64; 2]; 2]> {
        let mut extent = Extent::new(is_lonlat);
        self.routes.iter().chain(&self.outline).for_each(|line| extent.add_line(line));
        extent.corners().filter(|[low, high]| low != high).map(|corners| widen(corners, RESULT_MARGIN))
    }
}

/// The route through two or more named stops.
pub fn route<'a>(searcher: &'a Searcher, stops: &[(Location, String)]) -> silcdb::Route<'a> {
    let last = stops.len() - 1;
    stops[1..last].iter().fold(searcher.route(&stops[0].0, &stops[last].0), |route, (stop, _)| route.via(stop))
}

/// All roads and vertices with some room around them.
pub fn whole_area(searcher: &Searcher, bounds: [[f64; 2]; 2], is_lonlat: bool) -> Result<[[f64; 2]; 2]> {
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

pub fn draw(mut map: Map<impl Write>, searcher: &Searcher, scene: Scene) -> Result<()> {
    scene.cells.iter().try_for_each(|(corners, colour)| map.cell(*corners, colour))?;
    let roads = searcher.roads().map(|road| Ok::<_, Failure>(road?.shape));
    let is_bare = scene.routes.is_empty() && scene.outline.is_empty();
    map.area(&scene.outline, REACH_COLOUR)?;
    map.lines(roads, if is_bare { ROAD_COLOUR } else { PALE_ROAD_COLOUR }, ROAD_WIDTH)?;
    map.lines(scene.reached.into_iter().map(Ok::<_, Failure>), ROUTE_COLOUR, REACHED_WIDTH)?;
    map.lines(scene.routes.into_iter().map(Ok::<_, Failure>), ROUTE_COLOUR, ROUTE_WIDTH)?;
    scene.objects.iter().try_for_each(|(position, name)| map.dot(*position, OBJECT_RADIUS, OBJECT_COLOUR, name))?;
    scene.ends.iter().try_for_each(|(position, colour, name)| map.dot(*position, END_RADIUS, colour, name))?;
    if scene.ends.len() <= MOST_LABELS {
        scene.ends.iter().try_for_each(|(position, _, name)| map.label(*position, name))?;
    }
    Ok(map.finish()?)
}
