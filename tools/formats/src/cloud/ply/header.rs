//! The header of a PLY file.

use std::path::Path;

use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{DefaultElement, Encoding, PropertyType, ScalarType};
use silcdb_cloud::{Property, Scalar};

use crate::cloud::{AXES, note_left_out, places_in_row};
use crate::error::{InputError, Result, excerpt, quoted_list};

pub const MOST_BYTES: u64 = 4 << 20;

/// One property of an element.
#[derive(Clone, Copy)]
pub struct Field {
    /// The type of its length, if it is a list.
    pub length: Option<Scalar>,
    pub scalar: Scalar,
    /// Its place in the row of a point, if it is kept.
    pub place: Option<usize>,
}

pub struct Element {
    pub name: String,
    pub count: u64,
    pub fields: Vec<Field>,
}

pub struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    /// Which of them has the points.
    pub vertices: usize,
    pub properties: Vec<Property>,
    pub notes: Vec<String>,
}

fn scalar(kind: &ScalarType) -> Scalar {
    match kind {
        ScalarType::Char => Scalar::I8,
        ScalarType::UChar => Scalar::U8,
        ScalarType::Short => Scalar::I16,
        ScalarType::UShort => Scalar::U16,
        ScalarType::Int => Scalar::I32,
        ScalarType::UInt => Scalar::U32,
        ScalarType::Float => Scalar::F32,
        ScalarType::Double => Scalar::F64,
    }
}

/// The header in a form that the parser takes, and the names that it has had. Real files have names with any
/// characters, and the parser would merge those that are alike. So the name at index i becomes `ni`.
fn normalised(path: &Path, mut next_line: impl FnMut() -> Result<Option<String>>) -> Result<(String, Vec<String>)> {
    let mut text = String::new();
    let mut names = Vec::new();
    let mut bytes = 0;
    for number in 1.. {
        let endless =
            || InputError::new(path, None, "the PLY header has no `end_header`", "copy or export the file again");
        let line = next_line()?.filter(|_| bytes < MOST_BYTES).ok_or_else(endless)?;
        bytes += line.len() as u64 + 1;
        let words = Vec::from_iter(line.split_whitespace());
        let mut numbered = |name: &[&str]| {
            names.push(name.join(" "));
            format!("n{}", names.len() - 1)
        };
        let plain = match &words[..] {
            [] | ["comment" | "obj_info", ..] => continue,
            ["element", name, count] => format!("element {} {count}", numbered(&[name])),
            ["property", "list", length, item, name @ ..] => {
                format!("property list {length} {item} {}", numbered(name))
            }
            ["property", kind, name @ ..] => format!("property {kind} {}", numbered(name)),
            _ => words.join(" ").to_lowercase(),
        };
        if Parser::<DefaultElement>::new().read_header_line(&plain).is_err() {
            let problem = format!("{} is no line of a PLY header", excerpt(&line));
            return Err(InputError::new(path, Some(number), problem, "correct it, or export the file again"));
        }
        text.extend([&plain, "\n"]);
        if plain == "end_header" {
            break;
        }
    }
    Ok((text, names))
}

impl Header {
    /// Takes lines up to `end_header`.
    pub fn read(path: &Path, next_line: impl FnMut() -> Result<Option<String>>) -> Result<Self> {
        let (text, names) = normalised(path, next_line)?;
        let malformed =
            |problem: &str| InputError::new(path, None, problem, "correct the header, or export the file again");
        let header = Parser::<DefaultElement>::new().read_ply_header(&mut text.as_bytes());
        let header = header.map_err(|_| malformed("the PLY header lacks its format, or its lines are out of order"))?;
        let name_of = |numbered: &str| numbered[1..].parse().map_or("", |index: usize| &names[index]);
        let named_vertex =
            header.elements.keys().enumerate().filter(|(_, name)| name_of(name).eq_ignore_ascii_case("vertex"));
        let [(vertices, _)] = Vec::from_iter(named_vertex)[..] else {
            return Err(malformed("the PLY header must have just one element `vertex`"));
        };

        let all = header.elements[vertices].properties.values();
        let (lists, scalars): (Vec<_>, Vec<_>) =
            all.partition(|field| matches!(field.data_type, PropertyType::List(..)));
        let [lists, scalars] =
            [lists, scalars].map(|fields| Vec::from_iter(fields.iter().map(|field| name_of(&field.name))));
        let unplaced =
            || malformed(&format!("a vertex must have x, y and z once each (found {})", quoted_list(&scalars, ", ")));
        let mut places = places_in_row(&scalars).ok_or_else(unplaced)?.into_iter();
        let mut properties = Vec::new();
        let mut elements = Vec::new();
        for (index, element) in header.elements.values().enumerate() {
            let mut fields = Vec::new();
            for field in element.properties.values() {
                let (length, scalar) = match &field.data_type {
                    PropertyType::Scalar(kind) => (None, scalar(kind)),
                    PropertyType::List(length, item) => (Some(scalar(length)), scalar(item)),
                };
                let place = if index == vertices && length.is_none() { places.next() } else { None };
                if place.is_some_and(|place| place >= AXES.len()) {
                    properties.push(Property { name: name_of(&field.name).to_owned(), scalar: Some(scalar) });
                }
                fields.push(Field { length, scalar, place });
            }
            // An element without properties takes no bytes, however many there are said to be.
            let count = if fields.is_empty() { 0 } else { element.count as u64 };
            elements.push(Element { name: name_of(&element.name).to_owned(), count, fields });
        }
        let others = elements.iter().enumerate().filter(|&(index, element)| index != vertices && element.count > 0);
        let others = Vec::from_iter(others.map(|(_, element)| &element.name));
        let notes = note_left_out("the lists of a vertex", &lists)
            .into_iter()
            .chain(note_left_out("the other elements", &others))
            .collect();
        Ok(Self { encoding: header.encoding, elements, vertices, properties, notes })
    }
}
