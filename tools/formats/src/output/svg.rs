//! Maps as SVG, written in layers from the bottom up.

use std::fmt::Write as _;
use std::io::{self, Write};

use silcdb::Coordinates;

use super::globe::beside;

/// Colours that stay apart for most colour-blind readers (Okabe and Ito).
pub const PALETTE: [&str; 7] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#f0e442"];
/// Path data is cut into elements of about so many bytes, since viewers limit the length of an attribute.
const LONGEST_PATH: usize = 50_000;
/// A point that moves a line by less than this many pixels is left out.
const DETAIL: f64 = 0.6;
/// A segment that spans fewer degrees of longitude is drawn straight: its great circle is within two centimetres.
const STRAIGHT_DEGREES: f64 = 0.01;
/// One that spans more is always halved, since a great circle that crosses the equator bends both ways.
const CURVED_DEGREES: f64 = 5.0;
/// Halving stops here, as it would never end for a segment over a pole.
const MOST_HALVINGS: u32 = 12;

/// Text for XML or HTML, inside an element or a quoted attribute. Characters that XML forbids become U+FFFD.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => escaped.push_str(&format!("&#{};", u32::from(character))),
            '\t' | '\n' | '\r' => escaped.push(' '),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A map being written.
pub struct Map<W: Write> {
    out: W,
    /// The position at the centre.
    centre: [f64; 2],
    /// Pixels in one unit of x and of y.
    scale: [f64; 2],
    size: [f64; 2],
    is_lonlat: bool,
}

impl<W: Write> Map<W> {
    /// Starts a map of the area between two corners, whose longer side has `pixels`. Across the 180th meridian, the
    /// eastern corner has a longitude above 180.
    pub fn new(mut out: W, [low, high]: [[f64; 2]; 2], is_lonlat: bool, pixels: u32, title: &str) -> io::Result<Self> {
        let centre = [0, 1].map(|axis| low[axis].midpoint(high[axis]));
        let stretch = [if is_lonlat { centre[1].to_radians().cos().max(0.01) } else { 1.0 }, 1.0];
        let spans = [0, 1].map(|axis| (high[axis] - low[axis]) * stretch[axis]);
        let longer = spans[0].max(spans[1]).max(1e-9);
        let size @ [width, height] = spans.map(|span| (f64::from(pixels) * (span / longer).max(0.4)).round());
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
        )?;
        writeln!(out, r#"<title>{}</title><rect width="100%" height="100%" fill="white"/>"#, escape(title))?;
        writeln!(
            out,
            r#"<g fill="none" stroke-linecap="round" stroke-linejoin="round" font-family="sans-serif" font-size="13">"#
        )?;
        Ok(Self { out, centre, scale: stretch.map(|factor| factor * f64::from(pixels) / longer), size, is_lonlat })
    }

    fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            self.size[0] / 2.0 + (x - self.centre[0]) * self.scale[0],
            self.size[1] / 2.0 - (y - self.centre[1]) * self.scale[1],
        ]
    }

    /// The same position, with the longitude that is nearest to the middle of the map.
    fn in_view(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [if self.is_lonlat { beside(x, self.centre[0]) } else { x }, y]
    }

    /// Continues a line along the great circle to `to`, with as many points as it takes to look curved.
    fn follow_great_circle(&self, line: &mut Vec<[f64; 2]>, to: [f64; 2], halvings: u32) {
        let from = line[line.len() - 1];
        let to = [beside(to[0], from[0]), to[1]];
        let width = (to[0] - from[0]).abs();
        if width > STRAIGHT_DEGREES && halvings < MOST_HALVINGS {
            let [longitude, latitude] = Coordinates::LonLat.between(from, to, 0.5);
            let middle = [beside(longitude, from[0]), latitude];
            let [curved, straight] = [middle, Coordinates::Planar.between(from, to, 0.5)].map(|at| self.pixel(at));
            if width > CURVED_DEGREES || Coordinates::Planar.length(curved, straight) > DETAIL {
                self.follow_great_circle(line, middle, halvings + 1);
                return self.follow_great_circle(line, to, halvings + 1);
            }
        }
        line.push(to);
    }

    /// Adds what can be seen of a line to path data.
    fn trace(&self, line: &[[f64; 2]], data: &mut String) {
        let Some((&first, rest)) = line.split_first().filter(|_| self.is_lonlat) else {
            return self.trace_flat(line, 0.0, data);
        };
        let mut unbroken = vec![self.in_view(first)];
        for &point in rest {
            self.follow_great_circle(&mut unbroken, point, 0);
        }
        // What leaves a map of the whole globe on one side comes in again on the other.
        for shift in [-360.0, 0.0, 360.0] {
            self.trace_flat(&unbroken, shift, data);
        }
    }

    /// The same for straight segments that are moved east by `shift`, in tenths of a pixel.
    fn trace_flat(&self, line: &[[f64; 2]], shift: f64, data: &mut String) {
        let pixels = || line.iter().map(|&[x, y]| self.pixel([x + shift, y]));
        let is_beyond =
            |axis: usize| pixels().all(|at| at[axis] < 0.0) || pixels().all(|at| at[axis] > self.size[axis]);
        if is_beyond(0) || is_beyond(1) {
            return;
        }
        let mut last = [0.0; 2];
        for (index, at) in pixels().enumerate() {
            let at = at.map(|value| (value * 10.0).round());
            let [dx, dy] = [0, 1].map(|axis| (at[axis] - last[axis]) / 10.0);
            if index == 0 || index + 1 == line.len() || dx.hypot(dy) >= DETAIL {
                let _ = write!(data, "{}{dx} {dy}", if index == 0 { 'M' } else { 'l' });
                last = at;
            }
        }
    }

    /// Draws lines in one style.
    pub fn lines<E: From<io::Error>>(
        &mut self,
        lines: impl IntoIterator<Item = Result<Vec<[f64; 2]>, E>>,
        colour: &str,
        width: f64,
    ) -> Result<(), E> {
        let mut lines = lines.into_iter().peekable();
        let mut data = String::new();
        while let Some(line) = lines.next() {
            self.trace(&line?, &mut data);
            if data.len() > LONGEST_PATH || (lines.peek().is_none() && !data.is_empty()) {
                writeln!(self.out, r#"<path stroke="{}" stroke-width="{width}" d="{data}"/>"#, escape(colour))?;
                data.clear();
            }
        }
        Ok(())
    }

    /// Tints what lies inside an odd number of these closed rings. Their longitudes do not jump at the 180th meridian.
    pub fn area(&mut self, rings: &[Vec<[f64; 2]>], colour: &str) -> io::Result<()> {
        let mut data = String::new();
        for ring in rings.iter().filter(|ring| !ring.is_empty()) {
            self.trace_flat(ring, self.in_view(ring[0])[0] - ring[0][0], &mut data);
        }
        if data.is_empty() {
            return Ok(());
        }
        let colour = escape(colour);
        writeln!(
            self.out,
            r#"<path fill="{colour}" fill-opacity=".3" fill-rule="evenodd" stroke="{colour}" d="{data}"/>"#
        )
    }

    /// Tints the rectangle between two corners.
    pub fn cell(&mut self, corners: [[f64; 2]; 2], colour: &str) -> io::Result<()> {
        let inside = |at: [f64; 2]| [0, 1].map(|axis| at[axis].clamp(-1.0, self.size[axis] + 1.0));
        let middle = Coordinates::Planar.between(corners[0], corners[1], 0.5);
        let shift = self.in_view(middle)[0] - middle[0];
        let [[left, bottom], [right, top]] = corners.map(|[x, y]| inside(self.pixel([x + shift, y])));
        let width = right - left;
        let height = bottom - top;
        let colour = escape(colour);
        let style = format!(r#"fill="{colour}" fill-opacity=".4" stroke="{colour}""#);
        writeln!(self.out, r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" {style}/>"#)
    }

    /// Draws a dot that shows its name when it is pointed at.
    pub fn dot(&mut self, position: [f64; 2], radius: f64, colour: &str, name: &str) -> io::Result<()> {
        let [x, y] = self.pixel(self.in_view(position));
        let colour = escape(colour);
        let name = escape(name);
        let style = format!(r#"fill="{colour}" stroke="white""#);
        writeln!(self.out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {style}><title>{name}</title></circle>"#)
    }

    /// Writes text beside a position, on the side towards the middle.
    pub fn label(&mut self, position: [f64; 2], text: &str) -> io::Result<()> {
        let [x, y] = self.pixel(self.in_view(position));
        let (x, anchor) = if x < 0.7 * self.size[0] { (x + 9.0, "start") } else { (x - 9.0, "end") };
        let style = r#"fill="black" stroke="white" stroke-width="3" paint-order="stroke""#;
        writeln!(
            self.out,
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}" {style}>{}</text>"#,
            y + 4.0,
            escape(text)
        )
    }

    /// Ends the map, and flushes it.
    ///
    /// # Errors
    ///
    /// If the output cannot be written.
    pub fn finish(mut self) -> io::Result<()> {
        writeln!(self.out, "</g></svg>")?;
        self.out.flush()
    }
}
