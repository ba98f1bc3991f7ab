//! The points between a road's ends, each as its difference from the one before.

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode};

use crate::geometry::Point;

pub(super) fn encode(tail: Point, points: impl Iterator<Item = Point>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut last = tail;
    for point in points {
        bytes.put_signed(i64::from(point.x) - i64::from(last.x));
        bytes.put_signed(i64::from(point.y) - i64::from(last.y));
        last = point;
    }
    bytes
}

/// Appends to `points`, which hold the road's tail.
pub(super) fn decode(mut bytes: Decoder<'_>, points: &mut Vec<Point>) -> Result<()> {
    let mut last = points[0];
    while !bytes.rest().is_empty() {
        last.x = last.x.wrapping_add(bytes.signed()? as u32);
        last.y = last.y.wrapping_add(bytes.signed()? as u32);
        points.push(last);
    }
    Ok(())
}
