//! A table of edges or a layer of lines, with or without a table of nodes.

use silcdb::Coordinates;

use super::assembly::{Assembly, Edge, Vertices};
use super::details::DetailFields;
use super::directions::{BOTH, Directions, FORWARD, Listing, Open};
use super::fields::{AXES, ENDS, Fields, GEOMETRY, Header, LOOSE_ENDS};
use super::imported::{Imported, Weights};
use super::linework::Linework;
use super::opposites::Opposites;
use super::shapes::Shapes;
use super::weights::{COSTS, LENGTHS, TIMES, Weighing};
use super::{Files, ImportOptions, edge_list, nodes, shapes};
use crate::decoders::Survey;
use crate::error::Result;
use crate::table::{Expected, Row, Table, fold};
use crate::{FileKind, keys};

/// What a format says of its edges beyond their columns.
#[derive(Clone, Copy, Default)]
pub struct Conventions {
    /// Whether an edge without a weight or positions weighs 1, as in a bare list of edges.
    pub may_count_edges: bool,
    /// Whether an edge is open both ways unless it says otherwise.
    pub is_two_way: bool,
}

pub(super) fn read(files: Files<'_>, imported: &mut Imported) -> Result<()> {
    if let Some((table, conventions)) = edge_list::open(files.roads, files.options)? {
        imported.format = "edge list";
        return read_table(table, conventions, files, imported);
    }
    read_table(open(files)?, Conventions::default(), files, imported)
}

fn open(files: Files<'_>) -> Result<Table> {
    // A node table's names are among them so that one given by mistake gets the right advice.
    let pairs = [ENDS, LOOSE_ENDS, AXES].concat();
    let usual = [pairs.as_flattened(), COSTS, LENGTHS, TIMES, GEOMETRY, shapes::TIPS.as_flattened()].concat();
    let names: Vec<_> = files.options.columns.of_roads().chain(usual).collect();
    let advice = "a header such as `source,target,cost`, or describe its own with --source-column and --target-column";
    Table::of(files.roads, &files.options.table, &Expected::new(&names).with_advice(advice))
}

/// Reads the roads of a table that is open.
pub(super) fn read_table(
    mut table: Table,
    conventions: Conventions,
    files: Files<'_>,
    imported: &mut Imported,
) -> Result<()> {
    imported.notes.extend_from_slice(table.notes());
    let mut header = Header::new(table.path(), table.names().clone());
    let survey = survey(&table, files)?;
    if let Some(survey) = &survey {
        hide_incidental_fields(&mut header, survey, files.options, imported);
    }
    let mut reader = EdgeReader::new(&table, header, conventions, files)?;
    reader.declare_coordinates(&table, survey.as_ref(), files, imported);
    match reader.ends {
        Some(ends) => {
            let vertices = reader.read_vertices(conventions, files, imported)?;
            reader.read_named_edges(&mut table, ends, vertices, imported)?;
        }
        None => reader.read_linework(&mut table, imported)?,
    }
    reader.report(imported);
    Ok(())
}

/// Looks through all of a map's layer, which must have lines.
fn survey(table: &Table, files: Files<'_>) -> Result<Option<Survey>> {
    let Some(layer) = table.layer() else { return Ok(None) };
    let mut survey = layer.survey.clone().unwrap_or_default();
    if layer.survey.is_none() {
        let mut table = open(files)?;
        let columns = table.columns().len();
        while let Some(row) = table.next_row()? {
            survey.add(row.feature(), (0..columns).filter(|&column| !row.text(column).is_empty()));
        }
    }
    if survey.lines == 0 {
        return Err(files
            .roads
            .error("the file holds no lines", "give the roads as LineString or MultiLineString features"));
    }
    Ok(Some(survey))
}

/// Maps tag the odd line with a `length` or a `source`, so those count only if every line has them or the user
/// names them.
fn hide_incidental_fields(header: &mut Header, survey: &Survey, options: &ImportOptions, imported: &mut Imported) {
    let incidental: Vec<_> = [LENGTHS, TIMES, ENDS.as_flattened()].concat().into_iter().map(fold).collect();
    let named: Vec<_> = options.columns.of_roads().map(fold).collect();
    for field in 0..header.names().len() {
        let name = header.folded(field).to_owned();
        let filled = survey.filled(field);
        if filled < survey.lines && incidental.contains(&name) && !named.contains(&name) {
            imported.note(format!(
                "{} was not used, since only {filled} of {} lines have it.",
                header.quoted(field),
                survey.lines
            ));
            header.columns.hide(field);
        }
    }
}

/// The fields `from` and `to`, if they repeat `u` and `v`. OSMnx adds them when it makes a graph undirected, since
/// `u` and `v` are then in no order, and a one-way street and every shape run from `from` to `to`.
fn osmnx_street_ends(table: &Table, header: &Header) -> Option<[usize; 2]> {
    // NetworkX writes the same graph with `source` and `target`, which are too common to prove it without `oneway`.
    let by_networkx = || header.find(&["oneway"]).and(header.find_group(&[["source", "target", "from", "to"]]));
    let fields = header.find_group(&[["u", "v", "from", "to"]]).or_else(by_networkx)?;
    let repeats_ends = |row: Row<'_>| {
        let [u, v, from, to] = fields.map(|field| keys::among_integers(row.text(field)));
        [&u, &v] == [&from, &to] || [&u, &v] == [&to, &from]
    };
    table.sample().all(repeats_ends).then_some([fields[2], fields[3]])
}

/// What the columns of one table mean.
struct EdgeReader {
    header: Header,
    /// Without them, lines join where they share a position.
    ends: Option<[usize; 2]>,
    shapes: Shapes,
    weighing: Weighing,
    directions: Directions,
    details: DetailFields,
    listing: Listing,
    /// The rows that were opened both ways, and those that were taken for one direction of a two-way street.
    two_way_rows: Opposites,
    half_streets: Opposites,
    not_lines: u64,
}

impl EdgeReader {
    fn new(table: &Table, header: Header, conventions: Conventions, files: Files<'_>) -> Result<Self> {
        let names = &files.options.columns;
        let is_layer = table.layer().is_some();
        let shapes = Shapes::new(&header, is_layer);
        let street_ends =
            osmnx_street_ends(table, &header).filter(|_| names.source.is_none() && names.target.is_none());
        let pairs = if is_layer { ENDS.to_vec() } else { [ENDS, LOOSE_ENDS].concat() };
        let ends = street_ends.or(header.pair([&names.source, &names.target], &pairs)?);
        if ends.is_none() && (!shapes.are_given() || files.nodes.is_some()) {
            let remedy = "name them with --source-column and --target-column, and give a table of nodes with --nodes";
            return Err(header.lacks("names are recognised as the ends of the edges", remedy));
        }
        let listing = match ends {
            _ if street_ends.is_some() => Listing::OsmnxStreets,
            Some(_) if !is_layer && !conventions.is_two_way => Listing::Edges,
            _ => Listing::Lines,
        };
        let weighing = Weighing::new(&header, files.options)?;
        let other_fields: Vec<_> = ends.into_iter().flatten().chain(shapes.fields()).collect();
        let directions = Directions::new(&header, files.options, &weighing, listing, table.sample(), &other_fields)?;
        let details = DetailFields::new(&header, files.options, &other_fields, weighing.field())?;
        Ok(Self {
            header,
            ends,
            shapes,
            weighing,
            directions,
            details,
            listing,
            two_way_rows: Opposites::default(),
            half_streets: Opposites::default(),
            not_lines: 0,
        })
    }

    /// Passes on what the file says of its positions.
    fn declare_coordinates(&self, table: &Table, survey: Option<&Survey>, files: Files<'_>, imported: &mut Imported) {
        if let Some(crs) = self.shapes.crs(table, &self.header) {
            imported.declare_crs(crs, self.weighing.needs_positions());
        }
        match survey.map(Survey::may_be_degrees) {
            Some(false) => imported.declare(Coordinates::Planar),
            // GeoJSON is in degrees by its standard. Of other layers the library judges by the length of their roads.
            Some(true) if files.roads.kind == FileKind::GeoJson => imported.declare(Coordinates::LonLat),
            Some(true) | None => {}
        }
    }

    fn read_vertices(
        &mut self,
        conventions: Conventions,
        files: Files<'_>,
        imported: &mut Imported,
    ) -> Result<Vertices> {
        if let Some(input) = files.nodes {
            nodes::read(input, files.options, self.weighing.needs_positions(), imported)?;
            return Ok(Vertices::Listed);
        }
        if self.shapes.are_given() {
            return Ok(Vertices::AtCourseEnds);
        }
        if self.weighing.needs_positions() {
            if !conventions.may_count_edges || files.options.weight.is_some() {
                let remedy = "name one with --weight-column, or give positions with --nodes to weigh by length";
                return Err(self.header.lacks("holds weights", remedy));
            }
            self.weighing.count_edges();
        }
        imported.note("There are no positions; give a node table with --nodes to have them.");
        Ok(Vertices::Unplaced)
    }

    fn unstated(&self) -> Open {
        if self.listing == Listing::Edges { FORWARD } else { BOTH }
    }

    fn weights(&self, row: &Row<'_>) -> Result<Weights> {
        let is_open = self.directions.read(&self.header, row, self.unstated())?;
        let numbers = self.weighing.read(&self.header, row, is_open)?;
        Ok(self.weighing.weights(self.directions.restrict(numbers)))
    }

    /// Whether a road is open both ways on the assumption that its file lists each street once.
    fn is_assumed_two_way(&self, weights: Weights) -> bool {
        self.listing != Listing::OsmnxStreets && self.directions.infers_two_way_roads() && !weights.contains(&None)
    }

    fn read_named_edges(
        &mut self,
        table: &mut Table,
        [source, target]: [usize; 2],
        vertices: Vertices,
        imported: &mut Imported,
    ) -> Result<()> {
        let path = table.path().to_owned();
        let is_layer = table.layer().is_some();
        let mut assembly = Assembly::new(&path, imported, vertices);
        let mut broken_shapes = 0;
        while let Some(row) = table.next_row()? {
            let lines = self.shapes.lines(&row)?;
            // A feature that names its ends and has no geometry at all is still a road.
            let is_undrawn = || row.feature().is_empty() && ![source, target].map(|end| row.text(end)).contains(&"");
            if is_layer && lines.is_empty() && !is_undrawn() {
                self.not_lines += 1;
                self.details.skip();
                continue;
            }
            let weights = self.weights(&row)?;
            let ends = [row.key(&self.header, source)?, row.key(&self.header, target)?];
            if self.is_assumed_two_way(weights) {
                self.two_way_rows.add(&ends, assembly.imported);
            } else if self.directions.expects_opposite(&row) {
                self.half_streets.add(&ends, assembly.imported);
            }
            let (course, is_unbroken) = shapes::chain(&lines);
            broken_shapes += u64::from(!is_unbroken);
            let details = self.details.read(&self.header, &row);
            assembly.add(Edge { ends, weights, course, details, place: row.place() })?;
            assembly.imported.budget.set_reader_bytes(table.held_bytes());
        }
        assembly.finish()?;
        imported.note(format!("Edges lead from {} to {}.", self.header.quoted(source), self.header.quoted(target)));
        imported.note_count("Edges whose lines do not meet, and were joined straight", broken_shapes);
        Ok(())
    }

    fn read_linework(&mut self, table: &mut Table, imported: &mut Imported) -> Result<()> {
        let is_layer = table.layer().is_some();
        let mut linework = Linework::new(imported);
        while let Some(row) = table.next_row()? {
            let lines = self.shapes.lines(&row)?;
            if is_layer && lines.is_empty() {
                self.not_lines += 1;
                self.details.skip();
                continue;
            }
            let weights = self.weights(&row)?;
            if let Some(tips) = shapes::tips(&lines).filter(|_| self.is_assumed_two_way(weights)) {
                self.two_way_rows.add(&tips.map(|tip| tip.map(f64::to_bits)), linework.imported);
            }
            linework.add(&lines, weights, self.details.read(&self.header, &row), row.place());
            linework.imported.budget.set_reader_bytes(table.held_bytes());
        }
        linework.finish(table.path())
    }

    fn report(&self, imported: &mut Imported) {
        self.shapes.report(&self.header, imported);
        self.weighing.report(&self.header, imported);
        self.details.report(&self.header, imported);
        let unstated = match self.unstated() {
            BOTH => "Every road is open both ways; --directed opens each one way only.",
            _ => "Each edge leads one way only; --undirected opens it both ways.",
        };
        self.directions.report(&self.header, unstated, imported);
        self.two_way_rows.report_twins(imported);
        self.half_streets.report_singles(imported);
        imported.note_count("Features skipped for not being lines", self.not_lines);
    }
}
