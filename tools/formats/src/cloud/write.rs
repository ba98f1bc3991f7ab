//! Writing vertices as binary PLY, neighbours as an array of NumPy, and a picture as SVG.

use std::io::{self, Write};

use silcdb_cloud::{Picture, Property, Scalar, Vertex};

use super::AXES;

const NORMAL: [&str; 3] = ["nx", "ny", "nz"];

/// The start of a `.npy` file of little-endian `u32`, whose rows follow.
pub fn npy_header(rows: u32, columns: usize) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    /// It is a multiple of 64, as the format asks, and has room for any shape.
    const BYTES: usize = 128;
    let length = BYTES - MAGIC.len() - size_of::<u16>();
    let description = format!("{{'descr': '<u4', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    [MAGIC, &(length as u16).to_le_bytes(), format!("{description:0$}\n", length - 1).as_bytes()].concat()
}

fn type_name(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::U8 => "uchar",
        Scalar::I8 => "char",
        Scalar::U16 => "ushort",
        Scalar::I16 => "short",
        Scalar::U32 => "uint",
        Scalar::I32 => "int",
        Scalar::F32 => "float",
        Scalar::F64 => "double",
    }
}

/// Writes little-endian PLY, with coordinates as `double`.
pub struct PlyWriter<W> {
    out: W,
    /// The index and the type of each property that is written.
    kept: Vec<(usize, Scalar)>,
    row: Vec<u8>,
}

impl<W: Write> PlyWriter<W> {
    /// Writes the header for so many vertices. Their normals, if they have any, take the place of stored ones.
    ///
    /// # Errors
    ///
    /// If it cannot be written.
    pub fn new(mut out: W, count: u64, has_normals: bool, properties: &[Property]) -> io::Result<Self> {
        let mut columns = Vec::from(AXES.map(|axis| (axis.to_owned(), Scalar::F64)));
        columns.extend(NORMAL.iter().filter(|_| has_normals).map(|&name| (name.to_owned(), Scalar::F32)));
        let mut kept = Vec::new();
        for (index, property) in properties.iter().enumerate() {
            if has_normals && NORMAL.iter().any(|name| name.eq_ignore_ascii_case(&property.name)) {
                continue;
            }
            // A name is one word of ASCII, and no other property has it.
            let mut name = property.name.replace(|letter: char| !letter.is_ascii_graphic(), "_");
            while name.is_empty() || columns.iter().any(|(other, _)| *other == name) {
                name.push('_');
            }
            let scalar = property.scalar.unwrap_or(Scalar::F64);
            columns.push((name, scalar));
            kept.push((index, scalar));
        }
        writeln!(out, "ply\nformat binary_little_endian 1.0\nelement vertex {count}")?;
        columns.iter().try_for_each(|(name, scalar)| writeln!(out, "property {} {name}", type_name(*scalar)))?;
        writeln!(out, "end_header")?;
        Ok(Self { out, kept, row: Vec::new() })
    }

    /// Writes the next vertex.
    ///
    /// # Errors
    ///
    /// If it cannot be written.
    pub fn write(&mut self, vertex: Vertex<'_>) -> io::Result<()> {
        self.row.clear();
        vertex.position.into_iter().for_each(|coordinate| Scalar::F64.write(coordinate, &mut self.row));
        vertex.normal.into_iter().flatten().for_each(|part| Scalar::F32.write(part, &mut self.row));
        self.kept.iter().for_each(|&(index, scalar)| scalar.write(vertex.values[index], &mut self.row));
        self.out.write_all(&self.row)
    }
}

/// Writes a picture whose longer side has so many pixels, and flushes it.
///
/// # Errors
///
/// If it cannot be written.
pub fn svg(picture: &Picture, pixels: u32, mut out: impl Write) -> io::Result<()> {
    let columns = picture.width;
    let rows = picture.cells.len() / columns;
    let [width, height] = [columns, rows].map(|cells| (cells * pixels as usize).div_ceil(columns.max(rows)));
    let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {columns} {rows}""#);
    writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" {size} shape-rendering="crispEdges">"#)?;
    writeln!(
        out,
        r#"<title>A point cloud, seen along {}</title><rect width="100%" height="100%" fill="white"/>"#,
        AXES[picture.axis]
    )?;
    for (y, row) in picture.cells.chunks(columns).enumerate() {
        let mut x = 0;
        for alike in row.chunk_by(|a, b| a == b) {
            if let Some(colour) = alike[0] {
                writeln!(out, r##"<path d="M{x} {y}h{}v1H{x}" fill="#{}"/>"##, alike.len(), hex::encode(colour))?;
            }
            x += alike.len();
        }
    }
    writeln!(out, "</svg>")?;
    out.flush()
}
