//! Streams an XML file as openings, text and closings, each with its line.

use std::borrow::Cow;
use std::io::BufRead;
use std::ops::ControlFlow;
use std::path::Path;
use std::{fmt, io};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{FilePosition, InputError, Result, excerpt, shortened};
use crate::limits::{Limit, MAX_NESTING, MAX_TEXT_BYTES, MAX_XML_NAME_BYTES};
use crate::source::{self, Encoding};

/// One step through a document. An empty element opens and closes like any other.
pub enum Step<'a> {
    Open(Tag<'a>),
    /// A piece of text, of which there may be several in a row.
    Text(&'a str),
    Close(&'a str),
}

/// An opening tag.
pub struct Tag<'a> {
    start: &'a BytesStart<'a>,
    path: &'a Path,
    pub line: u64,
}

impl<'a> Tag<'a> {
    /// Without its namespace prefix.
    pub fn name(&self) -> &'a str {
        self.start.local_name().into_inner()
    }

    /// The length of its name and attributes.
    pub fn bytes(&self) -> usize {
        self.start.len()
    }

    /// The values of these attributes, found in one pass.
    pub fn attributes<const N: usize>(&self, names: [&str; N]) -> Result<[Option<Cow<'a, str>>; N]> {
        let mut values = [const { None }; N];
        for attribute in self.start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| malformed(self.path, self.line, error))?;
            if let Some(index) = names.iter().position(|name| *name == attribute.key.into_inner()) {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                values[index] = Some(value.map_err(|error| malformed(self.path, self.line, error))?);
            }
        }
        Ok(values)
    }

    /// The value of the attribute `name`, which must be present.
    pub fn required(&self, name: &str, value: Option<Cow<'a, str>>) -> Result<Cow<'a, str>> {
        value.ok_or_else(|| self.error(format!("<{}> has no `{name}`", self.name()), "add it, or remove the element"))
    }

    /// The error that this element passes a limit.
    pub fn exceeds(&self, limit: Limit) -> InputError {
        limit.error(self.path, FilePosition::Line(self.line))
    }

    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(self.path, Some(self.line), problem, remedy)
    }
}

fn malformed(path: &Path, line: u64, cause: impl fmt::Display) -> InputError {
    let remedy = "correct it, or export or download the file again";
    InputError::new(path, Some(line), format!("the XML is malformed: {}", shortened(cause)), remedy)
}

/// The code page that the declaration names. UTF-16 shows in the bytes, and is often declared where it is not used.
fn declared_encoding(path: &Path) -> Result<Option<&'static Encoding>> {
    let start = source::peek(path, None)?;
    let Ok(Event::Decl(declaration)) = Reader::from_str(start.trim_start()).read_event() else { return Ok(None) };
    let label = declaration.encoding().and_then(|label| label.ok());
    let encoding = label.and_then(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    Ok(encoding.filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8))
}

/// Shows `visit` a file, which must not be a pipe, until it has seen enough. Every element that opens must close.
pub fn walk(
    path: &Path,
    encoding: Option<&'static Encoding>,
    visit: impl FnMut(Step<'_>) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let input = source::open_text(path, encoding.or(declared_encoding(path)?))?;
    walk_text(path, input, visit)
}

/// As [`walk`], through UTF-8 that is open already.
pub fn walk_text(
    path: &Path,
    input: impl BufRead,
    mut visit: impl FnMut(Step<'_>) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut reader = Reader::from_reader(input.take(0));
    let mut buffer = Vec::new();
    let mut line = 1;
    let mut depth = 0;
    loop {
        // The parser holds a whole tag or text, so each gets an allowance. Past it, the input seems to end.
        reader.get_mut().set_limit(MAX_TEXT_BYTES as u64);
        let event = reader.read_event_into(&mut buffer);
        if reader.get_ref().limit() == 0 {
            return Err(Limit::Text.error(path, FilePosition::Line(line)));
        }
        let event = event.map_err(|error| explain(path, line, error))?;
        let flow = match &event {
            Event::Start(start) => {
                // The parser also holds the name of every element that is open.
                depth += 1;
                if depth > MAX_NESTING {
                    return Err(Limit::Nesting.error(path, FilePosition::Line(line)));
                }
                if start.name().into_inner().len() > MAX_XML_NAME_BYTES {
                    return Err(malformed(path, line, format!("a name is longer than {MAX_XML_NAME_BYTES} bytes")));
                }
                visit(Step::Open(Tag { start, path, line }))?
            }
            Event::Empty(start) => match visit(Step::Open(Tag { start, path, line }))? {
                ControlFlow::Continue(()) => visit(Step::Close(start.local_name().into_inner()))?,
                enough => enough,
            },
            Event::End(end) => {
                depth = usize::saturating_sub(depth, 1);
                visit(Step::Close(end.local_name().into_inner()))?
            }
            Event::Text(text) => visit(Step::Text(text))?,
            Event::CData(text) => visit(Step::Text(text))?,
            Event::GeneralRef(name) => {
                let letter = name.resolve_char_ref().map_err(|error| malformed(path, line, error))?.map(String::from);
                let text = letter.as_deref().or_else(|| resolve_predefined_entity(name));
                let unknown = || malformed(path, line, format!("the entity {} is unknown", excerpt(name)));
                visit(Step::Text(text.ok_or_else(unknown)?))?
            }
            Event::Eof if depth == 0 => return Ok(()),
            Event::Eof => {
                let remedy = "it is cut short, so copy or download it again";
                return Err(InputError::new(path, Some(line), "the file ends inside an element", remedy));
            }
            _ => ControlFlow::Continue(()),
        };
        if flow.is_break() {
            return Ok(());
        }
        line += memchr::memchr_iter(b'\n', &buffer).count() as u64;
        buffer.clear();
    }
}

fn explain(path: &Path, line: u64, error: quick_xml::Error) -> InputError {
    let quick_xml::Error::Io(cause) = error else { return malformed(path, line, error) };
    match cause.get_ref().and_then(|inner| inner.downcast_ref::<InputError>()) {
        Some(explained) => explained.clone(),
        None => InputError::from_io(path, Some(line), io::Error::new(cause.kind(), cause)),
    }
}
