//! Points and lines in a table's cell: well-known text, or the hexadecimal well-known binary that PostGIS exports.
//!
//! Heights, measures and an `SRID` are ignored.

/// The position of a point.
///
/// ```
/// use silcdb_formats::wkt;
///
/// assert_eq!(wkt::point("SRID=4326;POINT Z (14.5 35.9 60)"), Some([14.5, 35.9]));
/// assert_eq!(wkt::point("POINT EMPTY"), None);
/// ```
pub fn point(text: &str) -> Option<[f64; 2]> {
    positions(text, "POINT", 1).filter(|points| points.len() == 1).map(|points| points[0])
}

/// The positions of a line, at least two. A `MULTILINESTRING` must have one part.
pub fn line(text: &str) -> Option<Vec<[f64; 2]>> {
    positions(text, "LINESTRING", 2).filter(|points| points.len() >= 2)
}

fn positions(text: &str, keyword: &str, code: u32) -> Option<Vec<[f64; 2]>> {
    let text = text.trim();
    let points = if text.contains('(') { from_text(text, keyword) } else { Binary::new(text)?.positions(code) };
    points.filter(|points| points.iter().flatten().all(|value| value.is_finite()))
}

fn from_text(text: &str, keyword: &str) -> Option<Vec<[f64; 2]>> {
    let (kind, body) = text.split_once('(')?;
    let kind = kind.rsplit(';').next()?.trim().to_ascii_uppercase();
    let mut body = body.strip_suffix(')')?.trim();
    let single = kind.strip_prefix("MULTI");
    if single.is_some() {
        body = body.strip_prefix('(')?.strip_suffix(')')?;
    }
    if !["", "Z", "M", "ZM"].contains(&single.unwrap_or(&kind).strip_prefix(keyword)?.trim()) {
        return None;
    }
    let position = |text: &str| {
        let values: Vec<f64> = text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        (2..=4).contains(&values.len()).then(|| [values[0], values[1]])
    };
    body.split(',').map(position).collect()
}

struct Binary<'a> {
    digits: &'a str,
    is_little_endian: bool,
}

impl<'a> Binary<'a> {
    fn new(text: &'a str) -> Option<Self> {
        let digits = text.strip_prefix("\\x").unwrap_or(text);
        digits.bytes().all(|byte| byte.is_ascii_hexdigit()).then_some(Self { digits, is_little_endian: false })
    }

    /// The next field, most significant byte first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (field, rest) = self.digits.split_at_checked(2 * N)?;
        let mut bytes: [u8; N] = u64::from_str_radix(field, 16).ok()?.to_be_bytes()[8 - N..].try_into().ok()?;
        if self.is_little_endian {
            bytes.reverse();
        }
        self.digits = rest;
        Some(bytes)
    }

    fn word(&mut self) -> Option<u32> {
        self.take().map(u32::from_be_bytes)
    }

    /// The type of the next geometry, and how many values each of its positions has beyond x and y.
    fn header(&mut self) -> Option<(u32, u32)> {
        self.is_little_endian = self.take()? == [1];
        let word = self.word()?;
        // PostGIS flags height, measure and SRID in the top three bits; ISO adds thousands to the type instead.
        if word & (1 << 29) != 0 {
            self.word()?;
        }
        let code = word & 0xFFFF;
        Some((code % 1000, ((word >> 30) | (code / 1000)).count_ones()))
    }

    fn positions(mut self, wanted: u32) -> Option<Vec<[f64; 2]>> {
        let (mut code, mut extra) = self.header()?;
        if code == wanted + 3 && self.word()? == 1 {
            (code, extra) = self.header()?;
        }
        let count = if code == 1 { 1 } else { self.word()? };
        let mut value = || self.take().map(f64::from_be_bytes);
        let points = (0..count).map(|_| {
            let point = [value()?, value()?];
            (0..extra).try_fold(point, |point, _| value().map(|_| point))
        });
        points.collect::<Option<_>>().filter(|_| code == wanted && self.digits.is_empty())
    }
}
