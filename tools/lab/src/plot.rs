//! One measure of a sheet as an SVG picture.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use silcdb_formats::output::svg::escape;

use crate::sheet::{Layout, Sheet, figure};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const SIZE: (u32, u32) = (620, 380);
const LEGEND: u32 = 160;
const FONT: (&str, u32) = ("sans-serif", 15);
/// The colours of Okabe and Ito. The shapes of the marks help to tell series apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
    BLACK,
];

/// A method looks the same in every plot. Those that share a small plot are in different columns, and so differ in
/// colour.
const METHODS: [[&str; COLOURS.len()]; 4] = [
    ["silc", "inn", "knn", "knn-i", "knn-m", "silc-labels", ""],
    ["swh", "ine", "oracle", "hierarchy", "ier", "lbc", "auto"],
    ["labels", "dijkstra", "jer", "swh-landmarks", "pcp", "jne", ""],
    ["lbc-landmarks", "hash-pcp", "", "silc, intervals", "", "hash-oracle", ""],
];

/// The name of a column, as people read it.
pub fn caption(name: &str) -> String {
    let unit = [("_ms", " (ms)"), ("_us", " (µs)"), ("_percent", " (%)")]
        .into_iter()
        .find_map(|(ending, unit)| Some((name.strip_suffix(ending)?, unit)));
    let (name, unit) = unit.unwrap_or((name, ""));
    match name {
        "io" => format!("I/O time{unit}"),
        "cpu" => format!("CPU time{unit}"),
        _ => name.replace("cpu_", "CPU ").replace("io_time", "I/O time").replace('_', " ") + unit,
    }
}

/// Draws a mark large enough to surround so many others.
fn mark(area: &Area<'_>, (x, y): (i32, i32), look: usize, others: usize) -> Drawn {
    let colour = COLOURS[look % COLOURS.len()];
    let size = 3 + 3 * others.min(4) as i32;
    let style = if others == 0 { colour.filled() } else { colour.stroke_width(1) };
    match look / COLOURS.len() {
        0 => area.draw(&Circle::new((x, y), size, style)),
        1 => {
            let corners = [(x - size - 1, y - size - 1), (x + size + 1, y + size + 1)];
            if others == 0 {
                area.draw(&Rectangle::new(corners, WHITE.filled()))?;
            }
            area.draw(&Rectangle::new(corners, colour.stroke_width(1)))
        }
        _ => {
            let corners = [(x, y - size - 2), (x + size + 2, y + size), (x - size - 2, y + size), (x, y - size - 2)];
            if others == 0 {
                area.draw(&Polygon::new(corners, style))
            } else {
                area.draw(&PathElement::new(corners, style))
            }
        }
    }
}

/// The range of a logarithmic axis, with a margin, and round numbers on it.
fn axis(values: impl Iterator<Item = f64>) -> (std::ops::Range<f64>, Vec<f64>) {
    let (least, greatest) =
        values.fold((f64::MAX, f64::MIN), |(least, greatest), value| (least.min(value), greatest.max(value)));
    let margin = ((greatest / least).log10() * 0.04).max(0.03);
    let range = least.log10() - margin..greatest.log10() + margin;
    // The fewer powers of ten the axis spans, the more ticks each gets.
    let steps: &[f64] = match range.end - range.start {
        ..0.4 => &[1.0, 1.1, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0, 9.0],
        ..1.0 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
        ..2.6 => &[1.0, 2.0, 5.0],
        _ => &[1.0],
    };
    let ticks = (range.start.floor() as i32..=range.end.ceil() as i32)
        .flat_map(|power| steps.iter().map(move |step| f64::from(power) + step.log10()));
    (range.clone(), ticks.filter(|tick| range.contains(tick)).collect())
}

/// The range of a linear axis from zero, and round numbers on it.
fn linear_axis(values: impl Iterator<Item = f64>) -> (std::ops::Range<f64>, Vec<f64>) {
    let end = 1.05 * values.fold(1.0, f64::max);
    let power = 10f64.powf(end.log10().floor() - 1.0);
    let step =
        [2.0, 5.0, 10.0].map(|step| step * power).into_iter().find(|step| end / step <= 8.0).unwrap_or(20.0 * power);
    (0.0..end, (0..).map(|tick| f64::from(tick) * step).take_while(|&tick| tick <= end).collect())
}

fn curves(area: &Area<'_>, sheet: &Sheet, measure: &str, lines: &[Vec<(f64, f64)>]) -> Drawn {
    let (left, right) = area.split_horizontally(SIZE.0 - LEGEND);
    let is_linear = matches!(sheet.layout, Layout::Shares(_));
    let (xs, x_ticks) = axis(lines.iter().flatten().map(|&(x, _)| x));
    let values = lines.iter().flatten().map(|&(_, y)| y);
    let (ys, y_ticks) = if is_linear { linear_axis(values) } else { axis(values) };
    let mut chart = ChartBuilder::on(&left)
        .margin(12)
        .margin_left(82)
        .margin_bottom(50)
        .build_cartesian_2d(xs.clone(), ys.clone())?;
    let grid = RGBColor(225, 225, 225);
    let text = |h, v| TextStyle::from(FONT).pos(Pos::new(h, v));
    for x in x_ticks {
        let foot = chart.backend_coord(&(x, ys.start));
        let top = chart.backend_coord(&(x, ys.end));
        area.draw(&PathElement::new([foot, top], grid))?;
        area.draw_text(&figure(10f64.powf(x)), &text(HPos::Center, VPos::Top), (foot.0, foot.1 + 6))?;
    }
    for y in y_ticks {
        let start = chart.backend_coord(&(xs.start, y));
        let end = chart.backend_coord(&(xs.end, y));
        area.draw(&PathElement::new([start, end], grid))?;
        area.draw_text(
            &figure(if is_linear { y } else { 10f64.powf(y) }),
            &text(HPos::Right, VPos::Center),
            (start.0 - 6, start.1),
        )?;
    }
    area.draw(&Rectangle::new(
        [chart.backend_coord(&(xs.start, ys.end)), chart.backend_coord(&(xs.end, ys.start))],
        RGBColor(120, 120, 120),
    ))?;
    area.draw_text(&caption(sheet.case), &text(HPos::Center, VPos::Bottom), (270, SIZE.1 as i32 - 6))?;
    area.draw_text(&caption(measure), &text(HPos::Center, VPos::Top).transform(FontTransform::Rotate270), (4, 170))?;
    let mut row = 24;
    let mut marks = Vec::new();
    for (series, (name, line)) in sheet.series().iter().zip(lines).enumerate().filter(|(_, (_, line))| !line.is_empty())
    {
        let look = METHODS.as_flattened().iter().position(|method| method == name).unwrap_or(series);
        let style = COLOURS[look % COLOURS.len()].stroke_width(2);
        let points = line.iter().map(|&(x, y)| (x.log10(), if is_linear { y } else { y.log10() }));
        chart.draw_series(LineSeries::new(points.clone(), style))?;
        marks.extend(points.map(|point| (chart.backend_coord(&point), look)));
        right.draw(&PathElement::new([(0, row), (22, row)], style))?;
        mark(&right, (11, row), look, 0)?;
        right.draw_text(name, &text(HPos::Left, VPos::Center), (28, row))?;
        row += 22;
    }
    for (number, &((x, y), look)) in marks.iter().enumerate() {
        let is_hidden = |&&(other, _): &&((i32, i32), _)| other.0.abs_diff(x) + other.1.abs_diff(y) <= 2;
        mark(area, (x, y), look, marks[..number].iter().filter(is_hidden).count())?;
    }
    Ok(())
}

fn bars(area: &Area<'_>, sheet: &Sheet, measure: &str) -> Drawn {
    // In pixels. The names stand to the left of the bars, and the caption above them.
    const LEFT: i32 = 190;
    const TOP: i32 = 40;
    const LONGEST_BAR: f64 = 340.0;
    const HEIGHT: i32 = 330;
    const GREATEST_PITCH: i32 = 60;
    let values: Vec<f64> = sheet.series().iter().map(|series| sheet.first(series, measure)).collect();
    let greatest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let pitch = (HEIGHT / values.len() as i32).min(GREATEST_PITCH);
    area.draw_text(&caption(measure), &FONT.into(), (LEFT, 10))?;
    for ((name, value), row) in sheet.series().iter().zip(values).zip(0..) {
        let top = TOP + row * pitch;
        let end = LEFT + (LONGEST_BAR * value / greatest) as i32;
        let text_top = top + pitch * 3 / 8 - 6;
        area.draw(&Rectangle::new([(LEFT, top), (end + 1, top + pitch * 3 / 4)], COLOURS[0].filled()))?;
        area.draw_text(name, &FONT.into(), (10, text_top))?;
        area.draw_text(&figure(value), &FONT.into(), (end + 8, text_top))?;
    }
    Ok(())
}

/// A logarithmic axis leaves out zeros; there is no picture if that leaves nothing.
pub fn draw(sheet: &Sheet, measure: &str) -> std::io::Result<Option<String>> {
    let is_shown = |&(x, y): &(f64, f64)| match sheet.layout {
        Layout::Curves(_) | Layout::Comparisons(_) => x > 0.0 && y > 0.0 && (x * y).is_finite(),
        Layout::Shares(_) => x > 0.0 && y.is_finite(),
        Layout::Bars(_) | Layout::Ratios => y > 0.0,
    };
    let lines: Vec<Vec<_>> = sheet
        .series()
        .iter()
        .map(|series| sheet.points(series, measure).into_iter().filter(is_shown).collect())
        .collect();
    if lines.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| match sheet.layout {
        Layout::Curves(_) | Layout::Shares(_) | Layout::Comparisons(_) => curves(&area, sheet, measure, &lines),
        Layout::Bars(_) | Layout::Ratios => bars(&area, sheet, measure),
    });
    drawn.and_then(|()| area.present()).map_err(std::io::Error::other)?;
    drop(area);
    Ok(Some(svg))
}

/// A picture that says what it shows, for a file of its own.
pub fn with_heading(svg: &str, title: &str, source: &str) -> String {
    const HEADING: u32 = 44;
    let width = SIZE.0;
    let height = SIZE.1 + HEADING;
    let title = escape(title);
    let source = escape(source);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif">
<title>{title}</title><rect width="100%" height="100%" fill="white"/>
<text x="10" y="20" font-size="12">{title}</text><text x="10" y="37" font-size="11" fill="dimgray">{source}</text>
<g transform="translate(0 {HEADING})">{svg}</g></svg>
"#
    )
}
