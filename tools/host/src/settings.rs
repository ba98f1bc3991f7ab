//! Settings by name, as text. They are named as the command line's flags are, with underscores.

use std::str::FromStr;
use std::time::Duration;

use silcdb::{BuildOptions, Edit, KeyType, Options, Searcher};

use crate::{Error, Result, sizes};

/// How long a host waits for another writer, unless it is told otherwise.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(5);

const SWITCH: &[(&str, bool)] = &[("true", true), ("false", false), ("1", true), ("0", false)];

/// The settings of one call. Each part of the call takes its own, and any that is left is an error.
#[derive(Debug, Default)]
pub struct Settings {
    given: Vec<(String, String)>,
    /// Every name that has been asked for.
    known: Vec<&'static str>,
}

/// How positions are put on roads, as far as the user has said.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placing {
    /// See [`Searcher::with_max_snap`].
    pub max_snap: Option<f64>,
    /// See [`Searcher::with_largest_component`].
    pub largest_component: Option<bool>,
}

impl Placing {
    /// Gives a searcher these settings.
    pub fn apply(self, searcher: Searcher) -> Searcher {
        let searcher = self.largest_component.into_iter().fold(searcher, Searcher::with_largest_component);
        self.max_snap.into_iter().fold(searcher, Searcher::with_max_snap)
    }

    /// Gives an edit these settings.
    pub fn apply_to_edit(self, edit: &mut Edit<'_>) {
        edit.set_largest_component(self.largest_component == Some(true));
        if let Some(distance) = self.max_snap {
            edit.set_max_snap(distance);
        }
    }
}

impl Settings {
    /// From names and values. Of two with one name, the later counts.
    pub fn new(given: Vec<(String, String)>) -> Self {
        Self { given, known: Vec::new() }
    }

    /// Takes all values of a setting that may be repeated.
    pub fn texts(&mut self, name: &'static str) -> Vec<String> {
        self.known.extend((!self.known.contains(&name)).then_some(name));
        self.given.extract_if(.., |(other, _)| other == name).map(|(_, value)| value).collect()
    }

    /// Takes a setting as it is.
    pub fn text(&mut self, name: &'static str) -> Option<String> {
        self.texts(name).pop()
    }

    /// Takes a setting by a parser, whose error is the remedy.
    pub fn parse<T, E: ToString>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>> {
        let Some(text) = self.text(name) else { return Ok(None) };
        parse(&text).map(Some).map_err(|remedy| Error::Input(format!("{name} is {text:?}; {}", remedy.to_string())))
    }

    /// Takes a number.
    pub fn number<T: FromStr>(&mut self, name: &'static str) -> Result<Option<T>> {
        self.parse(name, |text| text.trim().parse().map_err(|_| "give a number that suits it"))
    }

    /// Takes one of some named values.
    pub fn choice<T: Copy>(&mut self, name: &'static str, choices: &[(&str, T)]) -> Result<Option<T>> {
        self.parse(name, |text| {
            let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(text));
            let names = || choices.iter().map(|&(choice, _)| choice).collect::<Vec<_>>().join(", ");
            found.map(|&(_, value)| value).ok_or_else(|| format!("choose from {}", names()))
        })
    }

    /// Takes a setting that is off unless it is given.
    pub fn switch(&mut self, name: &'static str) -> Result<bool> {
        Ok(self.choice(name, SWITCH)?.unwrap_or(false))
    }

    /// Refuses a setting that nothing has taken.
    pub fn finish(self) -> Result<()> {
        match self.given.first() {
            Some((name, _)) => {
                Err(Error::Input(format!("there is no setting {name:?} here; choose from {}", self.known.join(", "))))
            }
            None => Ok(()),
        }
    }

    /// Takes how long to wait for another writer.
    pub fn patience(&mut self) -> Result<Duration> {
        let seconds = |text: &str| {
            let seconds: f64 =
                text.trim().parse().ok().filter(|seconds| *seconds >= 0.0).ok_or("give seconds, zero or more")?;
            Ok::<_, &str>(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        };
        Ok(self.parse("wait", seconds)?.unwrap_or(DEFAULT_PATIENCE))
    }

    /// Takes those of opening a database. A host takes turns with other writers.
    pub fn for_opening(&mut self) -> Result<Options> {
        let options = Options::new()
            .take_turns(true)
            .read_only(self.switch("read_only")?)
            .direct(self.switch("direct")?)
            .wait(self.patience()?);
        let options = self.parse("cache", sizes::parse_cache)?.into_iter().fold(options, Options::cache);
        Ok(self.number("cache_shards")?.into_iter().fold(options, Options::cache_shards))
    }

    /// Takes those of opening, and those of making a file.
    pub fn for_creating(&mut self) -> Result<Options> {
        let options = self.for_opening()?.overwrite(self.switch("force")?);
        let page_size = self.parse("page_size", sizes::parse_bytes)?;
        Ok(page_size.into_iter().fold(options, |options, bytes| options.page_size(bytes as usize)))
    }

    /// Takes those of a build.
    pub fn for_building(&mut self) -> Result<BuildOptions> {
        let options = BuildOptions::new().force(self.switch("force")?);
        let options = self.number("epsilon")?.into_iter().fold(options, BuildOptions::epsilon);
        let options = self.number("radius")?.into_iter().fold(options, BuildOptions::radius);
        let options = self.number("spread")?.into_iter().fold(options, BuildOptions::spread);
        let options = self.number("threads")?.into_iter().fold(options, BuildOptions::threads);
        Ok(self.parse("memory", sizes::parse_bytes)?.into_iter().fold(options, BuildOptions::memory))
    }

    /// Takes those that put positions on roads.
    pub fn for_placing(&mut self) -> Result<Placing> {
        let distance = |text: &str| {
            text.trim().parse().ok().filter(|distance| *distance >= 0.0).ok_or("give a distance of 0 or more")
        };
        Ok(Placing {
            max_snap: self.parse("max_snap", distance)?,
            largest_component: self.choice("largest_component", SWITCH)?,
        })
    }

    /// Takes the type that the keys of a set are to have.
    pub fn key_type(&mut self) -> Result<Option<KeyType>> {
        self.choice(
            "keys",
            &[("integer", KeyType::Integer), ("text", KeyType::Text), ("automatic", KeyType::Automatic)],
        )
    }
}
