//! What a point has beside its position. The values lie in the order of the import, a row of fixed width for each
//! point.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, PageCursor, Reader, Result, SegmentWriter, Snapshot, Space};

pub const NAME: &str = "cloud:properties";
const VERSION: u32 = 1;

/// A type of number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are Rust's own")]
pub enum Scalar {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
}

macro_rules! by_type {
    ($scalar:expr, $number:ident => $body:expr) => {
        by_type!($scalar, $number => $body; U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, F32 f32, F64 f64)
    };
    ($scalar:expr, $number:ident => $body:expr; $($variant:ident $type:ty),+) => {
        match $scalar {
            $(Scalar::$variant => {
                type $number = $type;
                $body
            })+
        }
    };
}

#[allow(clippy::unnecessary_cast, clippy::useless_conversion, reason = "one arm is f64 itself")]
impl Scalar {
    /// Narrowest first.
    const ALL: [Self; 8] = [Self::U8, Self::I8, Self::U16, Self::I16, Self::U32, Self::I32, Self::F32, Self::F64];

    /// Its width.
    #[inline]
    pub fn bytes(self) -> usize {
        by_type!(self, Number => size_of::<Number>())
    }

    /// The little-endian value at the start of `bytes`, or NaN if they are too few.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> f64 {
        by_type!(self, Number => bytes.first_chunk().map_or(f64::NAN, |&bytes| Number::from_le_bytes(bytes).into()))
    }

    /// Appends the nearest value that it has, little-endian.
    #[inline]
    pub fn write(self, value: f64, out: &mut Vec<u8>) {
        by_type!(self, Number => out.extend((value as Number).to_le_bytes()))
    }

    /// Whether it has just this value.
    #[inline]
    pub fn holds(self, value: f64) -> bool {
        by_type!(self, Number => f64::from(value as Number).to_bits() == value.to_bits())
    }
}

/// One value of each point, such as `red` or `intensity`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    /// Its name.
    pub name: String,
    /// Its type. Without one, as for a column of a table, it gets the narrowest that holds all its values.
    pub scalar: Option<Scalar>,
}

/// Appends the rows of an import.
pub struct PropertyWriter {
    properties: Vec<Property>,
    /// For each property, one bit for each type that has held all its values.
    fitting: Vec<u8>,
    row: Vec<u8>,
}

impl PropertyWriter {
    pub fn new(properties: Vec<Property>) -> Self {
        Self { fitting: vec![u8::MAX; properties.len()], properties, row: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.properties.len()
    }

    /// The bytes of one point.
    pub fn encode(&mut self, values: &[f64]) -> &[u8] {
        self.row.clear();
        for ((property, fitting), &value) in self.properties.iter().zip(&mut self.fitting).zip(values) {
            if property.scalar.is_none() {
                *fitting &= Scalar::ALL.iter().map(|&scalar| u8::from(scalar.holds(value)) << scalar as u8).sum::<u8>();
            }
            property.scalar.unwrap_or(Scalar::F64).write(value, &mut self.row);
        }
        &self.row
    }

    pub fn finish(self, segment: SegmentWriter<'_, '_>) -> Result<()> {
        let mut meta = Vec::new();
        meta.put_varint(segment.page_capacity() as u64);
        meta.put_varint(self.properties.len() as u64);
        for (property, fitting) in self.properties.iter().zip(self.fitting) {
            meta.put_bytes(property.name.as_bytes());
            meta.push(property.scalar.unwrap_or(Scalar::F64) as u8);
            meta.push(property.scalar.map_or(fitting.trailing_zeros() as u8, |scalar| scalar as u8));
        }
        segment.finish(NAME, VERSION, meta)
    }
}

/// What the catalogue says of the properties.
pub struct Properties {
    /// Each has its type.
    pub described: Vec<Property>,
    stored_as: Vec<Scalar>,
    row_bytes: usize,
    rows_per_page: u32,
    space: Space,
}

impl Properties {
    pub fn open(snapshot: &Snapshot) -> Result<Self> {
        let malformed = || Error::corrupt("the cloud's properties are malformed");
        let entry = snapshot.entry(NAME).ok_or_else(malformed)?;
        let meta = &mut entry.meta(VERSION)?;
        let page_capacity: u16 = meta.narrow()?;
        let scalar = |meta: &mut Decoder<'_>| Scalar::ALL.get(usize::from(meta.byte()?)).copied().ok_or_else(malformed);
        let list = meta.list(|meta| Ok((meta.text()?.to_owned(), scalar(meta)?, scalar(meta)?)))?;
        let stored_as = Vec::from_iter(list.iter().map(|&(_, stored, _)| stored));
        let row_bytes: usize = stored_as.iter().map(|scalar| scalar.bytes()).sum();
        let rows_per_page = (usize::from(page_capacity) / row_bytes.max(1)) as u32;
        if rows_per_page == 0 {
            return Err(malformed());
        }
        let described = list.into_iter().map(|(name, _, scalar)| Property { name, scalar: Some(scalar) }).collect();
        Ok(Self { described, stored_as, row_bytes, rows_per_page, space: entry.space()? })
    }

    /// Which properties have these names, if all are there.
    pub fn find(&self, names: [&str; 3]) -> Option<[usize; 3]> {
        let [a, b, c] =
            names.map(|name| self.described.iter().position(|property| property.name.eq_ignore_ascii_case(name)));
        Some([a?, b?, c?])
    }

    pub fn reader(&self, reader: &Reader) -> PropertyReader<'_> {
        PropertyReader { layout: self, pages: PageCursor::new(reader, self.space), values: Vec::new() }
    }
}

pub struct PropertyReader<'a> {
    layout: &'a Properties,
    pages: PageCursor,
    values: Vec<f64>,
}

impl PropertyReader<'_> {
    pub fn values(&mut self, id: u32) -> Result<&[f64]> {
        let Properties { stored_as, row_bytes, rows_per_page, .. } = self.layout;
        self.values.clear();
        if *row_bytes > 0 {
            let page = self.pages.page((id / rows_per_page).into())?;
            let mut offset = (id % rows_per_page) as usize * row_bytes;
            for scalar in stored_as {
                self.values.push(scalar.read(page.get(offset..).unwrap_or_default()));
                offset += scalar.bytes();
            }
        }
        Ok(&self.values)
    }
}
