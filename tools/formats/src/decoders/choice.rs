//! Which of a file's layers, sheets or members is meant.

use std::path::Path;

use crate::error::{Result, excerpt, quoted_list};
use crate::input::{Content, Input};

pub struct Candidate {
    pub name: String,
    /// Whether its geometries are lines, if it has geometries.
    pub has_lines: Option<bool>,
}

impl Candidate {
    /// Its whole name will do, and for a member of an archive so will that without its folder or its extension.
    fn is_called(&self, name: &str) -> bool {
        let path = Path::new(&self.name);
        let spellings = [Some(path.as_os_str()), path.file_name(), path.file_stem()];
        spellings.into_iter().flatten().any(|spelling| spelling.eq_ignore_ascii_case(name))
    }

    /// Whether a word of its name is a usual one for this content.
    fn is_named_for(&self, content: Content) -> bool {
        let usual: &[&str] = match content {
            Content::Roads => &["edges", "edge", "links", "link", "roads", "streets", "net"],
            Content::Vertices => &["nodes", "node", "vertices"],
            Content::Locations => &["stops"],
        };
        let name = self.name.rsplit('/').next().unwrap_or_default().to_lowercase();
        name.split(|letter: char| !letter.is_alphanumeric()).any(|word| usual.contains(&word))
    }
}

/// The candidate that the user named, or else the only one that fits the content. `noun` is what they are.
pub fn choose(input: &Input, noun: &str, candidates: &[Candidate]) -> Result<usize> {
    let mut fitting: Vec<usize> = (0..candidates.len()).collect();
    let names = |indexes: &[usize]| {
        quoted_list(&indexes.iter().map(|&index| &candidates[index].name).collect::<Vec<_>>(), ", ")
    };
    if candidates.is_empty() {
        return Err(input.error(format!("there is no {noun} with data in it"), "check that the export is whole"));
    }
    // Each test narrows the choice, unless it would leave nothing.
    let narrow = |fitting: &mut Vec<usize>, test: &dyn Fn(&Candidate) -> bool| {
        let is_any = fitting.iter().any(|&index| test(&candidates[index]));
        fitting.retain(|&index| !is_any || test(&candidates[index]));
        is_any
    };
    if let Some(name) = &input.layer {
        if !narrow(&mut fitting, &|candidate| candidate.is_called(name)) {
            let problem = format!("no {noun} is named {}", excerpt(name));
            return Err(input.error(problem, format!("choose from {}", names(&fitting))));
        }
        narrow(&mut fitting, &|candidate| candidate.name == *name);
    }
    let wants_lines = input.content == Content::Roads;
    narrow(&mut fitting, &|candidate| candidate.has_lines == Some(wants_lines));
    narrow(&mut fitting, &|candidate| candidate.is_named_for(input.content));
    if let [only] = fitting[..] {
        return Ok(only);
    }
    let problem = format!("more than one {noun} could be meant: {}", names(&fitting));
    Err(input.error(problem, format!("name one with {}", flag(input))))
}

/// The sentence that reports a choice. Unless the user made it, it names the others, which may hold roads as well.
pub fn report(input: &Input, noun: &str, candidates: &[Candidate], chosen: usize) -> String {
    let read = format!("The {noun} {} was read", excerpt(&candidates[chosen].name));
    let mut others: Vec<_> = candidates.iter().map(|candidate| &candidate.name).collect();
    others.remove(chosen);
    if others.is_empty() || input.layer.is_some() {
        return format!("{read}.");
    }
    format!("{read}, and not {}; {} names another.", quoted_list(&others, ", "), flag(input))
}

fn flag(input: &Input) -> &'static str {
    if input.content == Content::Vertices { "--nodes-layer" } else { "--layer" }
}
