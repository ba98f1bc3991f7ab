//! What hosts give and take as JSON.

mod road_changes;

pub use road_changes::{key, update_roads};
use serde_json::{Map, Value, json};
use silcdb::{Attributes, Coordinates, Cost, IndexInfo, Info, Polygon, UnfinishedBuild};

/// An object.
pub fn attributes(attributes: &Attributes) -> Value {
    attributes.iter().collect()
}

/// A GeoJSON geometry, unless there are no points.
pub fn line(points: &[[f64; 2]]) -> Option<Value> {
    (!points.is_empty()).then(|| json!({ "type": "LineString", "coordinates": points }))
}

/// A GeoJSON geometry.
pub fn outline(polygons: Vec<Polygon>) -> Value {
    let rings = |polygon: Polygon| [vec![polygon.ring], polygon.holes].concat();
    json!({ "type": "MultiPolygon", "coordinates": polygons.into_iter().map(rings).collect::<Vec<_>>() })
}

/// The counters that add up over queries.
pub fn cost(cost: Cost) -> Value {
    json!({
        "page_requests": cost.page_requests,
        "page_faults": cost.page_faults,
        "io_seconds": cost.io_time.as_secs_f64(),
        "refinements": cost.refinements,
        "vertices_visited": cost.vertices_visited,
        "queue_operations": cost.queue_operations,
        "vertices_reached": cost.vertices_reached,
        "bound_operations": cost.bound_operations,
        "unranked_results": cost.unranked_results,
        "landmark_bounds": cost.landmark_bounds,
    })
}

/// What the positions of a network mean, if it has any.
pub fn coordinates_name(info: &Info) -> Option<&'static str> {
    info.coordinates.map(|kind| if kind == Coordinates::LonLat { "lonlat" } else { "planar" })
}

fn keys_name(has_text_keys: bool) -> &'static str {
    if has_text_keys { "text" } else { "integer" }
}

/// The description of a database.
pub fn info(info: &Info) -> Value {
    let indexes = info.indexes.iter().map(|index| {
        let checksum = format!("{:08x}", index.checksum);
        let IndexInfo { entries, bytes, epsilon, radius, spread, .. } = index;
        (
            index.index.to_string(),
            json!({ "entries": entries, "bytes": bytes, "checksum": checksum, "epsilon": epsilon, "radius": radius, "spread": spread, "stale": info.stale_arcs > 0 }),
        )
    });
    let unfinished = info.unfinished.iter().map(|UnfinishedBuild { index, done, epsilon, radius, spread, .. }| {
        (index.to_string(), json!({ "done": done, "epsilon": epsilon, "radius": radius, "spread": spread }))
    });
    let sets = info.sets.iter().map(|set| {
        let lists = set.nearest_k.map(|k| json!({ "k": k, "bytes": set.nearest_bytes }));
        let description =
            json!({ "objects": set.objects, "attributes": set.attributes, "bytes": set.bytes, "nearest_lists": lists, "keys": keys_name(set.has_text_keys) });
        (set.name.clone(), description)
    });
    json!({
        "vertices": info.vertices,
        "arcs": info.arcs,
        "roads": info.roads,
        "weak_components": info.weak_components,
        "strong_components": info.strong_components,
        "largest_component": info.largest_component,
        "symmetric": info.is_symmetric,
        "keys": keys_name(info.has_text_keys),
        "coordinates": coordinates_name(info),
        "bounds": info.coordinates.map(|_| info.bounds),
        "units": info.unit_name,
        "decimals": info.decimals,
        "page_size": info.page_size,
        "file_bytes": info.file_bytes,
        "network_bytes": info.network_bytes,
        "turn_rules": info.turn_rules,
        "barriers": info.barriers,
        "destination_roads": info.destination_roads,
        "stored_vertices": info.stored_vertices,
        "road_attributes": info.road_attributes,
        "measures": info.measures.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "changed_roads": info.has_changed_roads,
        "stale_arcs": info.stale_arcs,
        "lowered_arcs": info.lowered_arcs,
        "unfinished_refresh": info.has_unfinished_refresh,
        "indexes": indexes.collect::<Map<_, _>>(),
        "unfinished": unfinished.collect::<Map<_, _>>(),
        "sets": sets.collect::<Map<_, _>>(),
    })
}
