//! A walk through the parts of a workbook before it is read.
//!
//! The `calamine` crate holds a workbook's strings and styles whole, and any one text, whatever their size. So every
//! part is first walked through here, within the limits, and only then handed to it.

use std::io::{BufRead, BufReader};
use std::ops::ControlFlow;

use crate::archive::Archive;
use crate::decoders::check_held;
use crate::error::{FilePosition, InputError, Result};
use crate::input::Input;
use crate::limits::{Limit, MAX_TEXT_BYTES};
use crate::xml::{self, Step};

/// What holding a shared string takes beside its text.
const BYTES_A_STRING: u64 = 32;
/// An allowance for each element of the parts that describe the workbook, such as a style.
const BYTES_AN_ELEMENT: u64 = 256;
/// What holding a range of merged cells takes, in the list of them and in the table by their first cell.
const BYTES_A_MERGED_RANGE: u64 = 64;
/// The root elements of the parts that are held whole, beside the shared strings.
const DESCRIPTIONS: [&str; 4] = ["styleSheet", "workbook", "Relationships", "theme"];

/// What the walk has shown.
#[derive(Default)]
pub struct Parts {
    /// About how many bytes will be held.
    pub held_bytes: u64,
    pub has_merged_cells: bool,
    /// Whether the writer asks that every formula be calculated on opening, as one does that cannot calculate them.
    pub awaits_calculation: bool,
}

impl Parts {
    pub fn check(input: &Input) -> Result<Self> {
        let mut archive = Archive::open(input)?;
        let mut parts = Self::default();
        for index in 0..archive.members().len() {
            let name = archive.members()[index].to_lowercase();
            let (contents, size) = archive.read(index)?;
            let mut contents = BufReader::new(contents);
            let start = contents.fill_buf().map_err(|error| InputError::from_io(&input.name, None, error))?;
            if !may_be_read(&name, start, size) {
                continue;
            }
            // A line inside a part would mean nothing to the user.
            parts.walk(input, &mut contents).map_err(|error| input.error(error.problem(), error.remedy()))?;
            if contents.get_ref().limit() == 0 {
                return Err(InputError::damaged(
                    &input.name,
                    FilePosition::File,
                    "a part is longer than the archive says",
                ));
            }
        }
        Ok(parts)
    }

    fn walk(&mut self, input: &Input, contents: impl BufRead) -> Result<()> {
        let mut is_root = true;
        let mut is_description = false;
        let mut is_strings = false;
        // The text of one cell or shared string may come in many runs.
        let mut text_bytes = None;
        xml::walk_text(&input.name, contents, |step| {
            match step {
                Step::Open(tag) => {
                    is_description |= std::mem::take(&mut is_root) && DESCRIPTIONS.contains(&tag.name());
                    match tag.name() {
                        "sst" => is_strings = true,
                        "c" | "si" => {
                            text_bytes = Some(0);
                            self.held_bytes += if is_strings { BYTES_A_STRING } else { 0 };
                        }
                        "mergeCell" => {
                            self.has_merged_cells = true;
                            self.held_bytes += BYTES_A_MERGED_RANGE;
                        }
                        "calcPr" => {
                            let [on_load] = tag.attributes(["fullCalcOnLoad"])?;
                            self.awaits_calculation |= matches!(on_load.as_deref(), Some("1" | "true"));
                        }
                        _ => {}
                    }
                    self.held_bytes += if is_description { BYTES_AN_ELEMENT + tag.bytes() as u64 } else { 0 };
                }
                Step::Text(text) => {
                    text_bytes = text_bytes.map(|bytes| bytes + text.len());
                    self.held_bytes += if is_strings || is_description { text.len() as u64 } else { 0 };
                }
                Step::Close("c" | "si") => text_bytes = None,
                Step::Close(_) => {}
            }
            if text_bytes.is_some_and(|bytes| bytes > MAX_TEXT_BYTES) {
                return Err(Limit::Text.error(&input.name, FilePosition::File));
            }
            check_held(input, self.held_bytes, "the workbook's strings and styles")?;
            Ok(ControlFlow::Continue(()))
        })
    }
}

/// Whether a part with this name and these first bytes may be one that is parsed.
fn may_be_read(name: &str, start: &[u8], size: u64) -> bool {
    // Other programs keep their own data in these, in any encoding. Excel draws comments in loose HTML.
    let is_foreign = name.starts_with("customxml/") || name.starts_with("docprops/") || name.ends_with(".vml");
    let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start).trim_ascii_start();
    let is_xml = name.ends_with(".xml") || name.ends_with(".rels") || start.first().is_none_or(|&first| first == b'<');
    is_xml && !(is_foreign && size <= MAX_TEXT_BYTES as u64)
}
