//! The files of a run: a CSV file for each sheet, an SVG file for each plot, and one page that holds them all.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use silcdb_formats::output::{self, Cell, Format, svg::escape};

use crate::plot::{self, caption};
use crate::sheet::{Findings, Layout, Sheet, figure};
use crate::{Lab, Settings, machine};

const PAGE: &str = "report.html";
const STYLE: &str = "body{font:15px/1.5 sans-serif;max-width:1280px;margin:2em auto;padding:0 1em;color:#222}\
p,ul{max-width:60em}h2{border-top:1px solid #ccc;padding-top:1em}svg{max-width:100%;height:auto}\
table{border-collapse:collapse;margin:.5em 0}td,th{padding:.15em .8em;border-bottom:1px solid #ddd;text-align:right}\
td:first-child,th:first-child,.facts td,.claims td,.claims th{text-align:left}\
.yes{background:#cfeee2}.in-part{background:#fbe9c2}.no{background:#f6d3bd}details{overflow-x:auto}summary{cursor:pointer;color:#0072b2}nav a{margin-right:1em}";

fn write_csv(sheet: &Sheet, path: &Path) -> io::Result<()> {
    let columns = [&["series", sheet.case], &sheet.measures[..]].concat();
    let mut writer =
        output::writer(Format::Csv { spreadsheet_safe: false }, &columns, BufWriter::new(File::create(path)?))?;
    for row in &sheet.rows {
        let numbers = [row.case].into_iter().chain(row.values.iter().copied()).map(Cell::from);
        writer.write(&Vec::from_iter([row.series.as_str().into()].into_iter().chain(numbers)))?;
    }
    writer.finish()
}

fn line(tag: &str, cells: impl IntoIterator<Item = String>) -> String {
    format!(
        "<tr>{}</tr>\n",
        cells.into_iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(&cell))).collect::<String>()
    )
}

fn table(sheet: &Sheet) -> String {
    let header = line("th", ["", sheet.case].iter().chain(&sheet.measures).map(|name| caption(name)));
    let rows = sheet.rows.iter().map(|row| {
        let cells =
            row.values.iter().zip(&sheet.rows[sheet.rows.len() - 1].values).map(|(value, last)| match sheet.layout {
                Layout::Ratios => format!("{} ({})", figure(*value), figure(value / last)),
                Layout::Curves(_) | Layout::Shares(_) | Layout::Comparisons(_) | Layout::Bars(_) => figure(*value),
            });
        line("td", [row.series.clone(), figure(row.case)].into_iter().chain(cells))
    });
    format!("<table>{header}{}</table>\n", rows.collect::<String>())
}

/// The settings that tell one run on a database from another.
pub fn describe(settings: &Settings) -> String {
    let size = if settings.is_quick { "quick" } else { "full" };
    format!("seed {}, {} queries, {size} run", settings.seed, settings.queries)
}

pub struct Report<'a> {
    settings: &'a Settings,
    /// What tells this run from another.
    run: String,
    claims: String,
    links: String,
    body: String,
    written: HashSet<PathBuf>,
}

impl<'a> Report<'a> {
    pub fn new(settings: &'a Settings, run: String) -> Self {
        Self {
            settings,
            run,
            claims: String::new(),
            links: String::new(),
            body: String::new(),
            written: HashSet::new(),
        }
    }

    fn file(&mut self, name: String) -> PathBuf {
        let path = self.settings.out.join(name);
        self.written.insert(path.clone());
        path
    }

    /// Writes the files of an experiment, and adds its part to the page.
    pub fn add(&mut self, name: &str, about: &str, findings: &Findings) -> io::Result<()> {
        let about = escape(about);
        let omissions = findings.omissions.iter().map(|omission| format!("This run: {omission}."));
        let notes: String =
            omissions.chain(findings.notes.clone()).map(|note| format!("<li>{}</li>\n", escape(&note))).collect();
        self.links += &format!("<a href=\"#{name}\">{name}</a>");
        self.body += &format!("<h2 id=\"{name}\">{name}</h2>\n<p>{about}.</p>\n<ul>{notes}</ul>\n");
        for claim in &findings.claims {
            let verdict = claim.verdict();
            let cells = [claim.source, claim.subject, claim.theirs, &claim.test(), &claim.ours.to_string()];
            let cells: String = cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect();
            let class = verdict.to_lowercase().replace(' ', "-");
            self.claims += &format!(
                "<tr>{cells}<td class=\"{class}\">{verdict}</td><td><a href=\"#{name}\">{name}</a></td></tr>\n"
            );
        }
        for sheet in findings.sheets.iter().filter(|sheet| !sheet.rows.is_empty()) {
            write_csv(sheet, &self.file(format!("{}.csv", sheet.name)))?;
            self.show(name, sheet)?;
            let open = if matches!(sheet.layout, Layout::Bars(_) | Layout::Ratios) { " open" } else { "" };
            self.body += &format!("<details{open}><summary>{}.csv</summary>{}</details>\n", sheet.name, table(sheet));
        }
        Ok(())
    }

    /// Adds the heading and the plots of a sheet.
    fn show(&mut self, experiment: &str, sheet: &Sheet) -> io::Result<()> {
        let measures = match sheet.layout {
            Layout::Curves(measures) | Layout::Shares(measures) | Layout::Bars(measures) => measures,
            Layout::Ratios => &[],
            Layout::Comparisons(comparisons) => {
                let parts = comparisons.iter().map(|comparison| sheet.part(comparison));
                return parts.filter(|part| part.series().len() > 1).try_for_each(|part| self.show(experiment, &part));
            }
        };
        self.body += &format!("<h3>{}</h3>\n", escape(&sheet.title));
        for measure in measures {
            let Some(svg) = plot::draw(sheet, measure)? else { continue };
            let source = format!("silcdb bench {experiment}: {}", self.run);
            let path = self.file(format!("{}-{}.svg", sheet.name, measure.replace('_', "-")));
            std::fs::write(path, plot::with_heading(&svg, &sheet.title, &source))?;
            self.body += &svg;
        }
        Ok(())
    }

    /// The number of files beside an earlier report that could be taken for this run's.
    pub fn strays(&self) -> io::Result<usize> {
        let out = &self.settings.out;
        let is_result = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "csv" || ending == "svg");
        let paths = out.read_dir()?.flatten().map(|entry| entry.path()).filter(is_result);
        Ok(if out.join(PAGE).exists() { paths.filter(|path| !self.written.contains(path)).count() } else { 0 })
    }

    /// Writes the page, with some facts of the database and a paragraph of HTML on the method, and returns its path.
    pub fn finish(self, mut facts: Vec<(&str, String)>, method: &str) -> io::Result<PathBuf> {
        let Self { settings, run, claims, links, body, .. } = self;
        let build = if cfg!(debug_assertions) { "a debug build, whose times mean little" } else { "a release build" };
        facts.push(("Settings", run));
        facts.push(("Machine", machine::describe()));
        facts.push(("Program", format!("silcdb {}, {build}", env!("CARGO_PKG_VERSION"))));
        let facts: String = facts.into_iter().map(|(name, value)| line("td", [name.to_owned(), value])).collect();
        let claims = claims_table(&claims);
        let page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\"><title>silcdb bench</title><style>{STYLE}</style>
<h1>silcdb bench</h1>\n{claims}<table class=\"facts\">{facts}</table>
<p>{method} I/O time is spent in reads of the file, which the operating system may serve from its own cache; CPU time is the rest.
Most axes are logarithmic, and zeros are not drawn on those; where points coincide, their marks surround each other.</p>
<nav>{links}</nav>\n{body}</html>\n"
        );
        let path = settings.out.join(PAGE);
        std::fs::write(&path, page).map(|()| path)
    }
}

fn claims_table(rows: &str) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header =
        line("th", ["Source", "Figure", "In the paper", "Holds if", "Here", "Holds", "See"].map(str::to_owned));
    format!(
        "<h2>The papers' claims</h2>\n<p>A claim holds if every case here bears it out, and in part if some do. The papers \
         measured other data, on other machines.</p>\n<table class=\"claims\">{header}{rows}</table>\n<h2>This run</h2>\n"
    )
}

pub const METHOD_FOR_NETWORKS: &str = "Figures are means a query, except that each of <i>joins</i> is one join. Every method gets the same \
queries, on one thread and from a pool that starts empty, and its answers are checked against a search that uses no index.";

pub fn facts_of_network(lab: &Lab<'_>) -> Vec<(&'static str, String)> {
    let info = &lab.info;
    let settings = lab.settings;
    let mebibytes = |bytes: u64| format!("{} MiB", figure(bytes as f64 / f64::from(1 << 20)));
    let indexes = info.indexes.iter().map(|index| {
        let setting = index
            .epsilon
            .map(|epsilon| format!(", ε = {epsilon}"))
            .or(index.radius.map(|radius| format!(", radius {radius}")));
        format!("{} ({}{})", index.index, mebibytes(index.bytes), setting.unwrap_or_default())
    });
    let share = figure(100.0 * lab.cache_bytes as f64 / info.file_bytes as f64);
    vec![
        (
            "Database",
            format!(
                "{}, {} in pages of {} bytes",
                settings.database.display(),
                mebibytes(info.file_bytes),
                info.page_size
            ),
        ),
        ("Network", format!("{} vertices and {} arcs in {}", info.vertices, info.arcs, mebibytes(info.network_bytes))),
        ("Indexes", Vec::from_iter(indexes).join(", ")),
        ("Pool", format!("LRU, {} for every method, which is {share}% of the file", mebibytes(lab.cache_bytes))),
    ]
}
