//! The figures of an experiment: one row for each series and case, one column for each measure.

use crate::claim::{Claim, Span};

/// What an experiment found.
#[derive(Default)]
pub struct Findings {
    pub sheets: Vec<Sheet>,
    pub claims: Vec<Claim>,
    /// What explains the figures.
    pub notes: Vec<String>,
    /// What could not be measured, and the remedy.
    pub omissions: Vec<String>,
}

impl Findings {
    pub fn new(sheets: Vec<Sheet>, notes: impl IntoIterator<Item = String>) -> Self {
        Self { sheets, notes: Vec::from_iter(notes), ..Self::default() }
    }

    pub fn claiming(self, claims: impl IntoIterator<Item = Claim>) -> Self {
        Self { claims: Vec::from_iter(claims), ..self }
    }

    pub fn skipped(remedy: &str) -> Self {
        Self { omissions: vec![format!("skipped; {remedy}")], ..Self::default() }
    }
}

/// How a sheet is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// As lines, of these measures, over a logarithmic axis.
    Curves(&'static [&'static str]),
    /// The same, but the measures have a linear axis from zero.
    Shares(&'static [&'static str]),
    /// As lines, with plots of their own for each comparison.
    Comparisons(&'static [Comparison]),
    /// As a table, and as bars of these measures. The series has no cases.
    Bars(&'static [&'static str]),
    /// As a table in which each figure is followed by its ratio to that of the last series.
    Ratios,
}

/// Some series of a sheet, which a paper compares by some measures.
#[derive(PartialEq)]
pub struct Comparison {
    /// The part of its files' names.
    pub name: &'static str,
    pub title: &'static str,
    pub series: &'static [&'static str],
    pub measures: &'static [&'static str],
}

#[derive(Clone)]
pub struct Row {
    pub series: String,
    pub case: f64,
    pub values: Vec<f64>,
}

pub struct Sheet {
    /// The stem of its files.
    pub name: String,
    pub title: String,
    /// The heading of the cases.
    pub case: &'static str,
    pub measures: Vec<&'static str>,
    pub layout: Layout,
    pub rows: Vec<Row>,
}

impl Sheet {
    pub fn new(
        name: impl Into<String>,
        title: impl Into<String>,
        case: &'static str,
        measures: &[&'static str],
        layout: Layout,
    ) -> Self {
        Self { name: name.into(), title: title.into(), case, measures: measures.to_vec(), layout, rows: Vec::new() }
    }

    pub fn push(&mut self, series: impl ToString, case: f64, values: impl IntoIterator<Item = f64>) {
        self.rows.push(Row { series: series.to_string(), case, values: values.into_iter().collect() });
    }

    /// The names of the series, in the order in which they first appear.
    pub fn series(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for row in &self.rows {
            if !names.contains(&row.series.as_str()) {
                names.push(row.series.as_str());
            }
        }
        names
    }

    /// The cases of a series with one of their measures.
    pub fn points(&self, series: &str, measure: &str) -> Vec<(f64, f64)> {
        let column = self.measures.iter().position(|name| *name == measure);
        self.rows
            .iter()
            .filter(|row| row.series == series)
            .filter_map(|row| Some((row.case, *row.values.get(column?)?)))
            .collect()
    }

    /// A measure of a series in its first case; not a number if there is none.
    pub fn first(&self, series: &str, measure: &str) -> f64 {
        self.points(series, measure).first().map_or(f64::NAN, |point| point.1)
    }

    /// A measure of a series in all its cases.
    pub fn span(&self, series: &str, measure: &str) -> Span {
        self.points(series, measure).into_iter().map(|(_, value)| value).collect()
    }

    /// The ratios of a measure between two series, case by case.
    pub fn ratios(&self, series: &str, other: &str, measure: &str) -> Span {
        self.points(series, measure).into_iter().zip(self.points(other, measure)).map(|(a, b)| a.1 / b.1).collect()
    }

    /// The part of it that one comparison shows.
    pub fn part(&self, comparison: &Comparison) -> Self {
        let rows_of = |&series: &&'static str| self.rows.iter().filter(move |row| row.series == series).cloned();
        Self {
            name: format!("{}-{}", self.name, comparison.name),
            title: format!("{}: {}", self.title, comparison.title),
            case: self.case,
            measures: self.measures.clone(),
            layout: Layout::Curves(comparison.measures),
            rows: comparison.series.iter().flat_map(rows_of).collect(),
        }
    }

    /// The share of some values that lies from each of some bounds up to the next.
    pub fn histogram(name: String, title: String, bounds: &[f64], values: &[f64]) -> Self {
        const MEASURES: &[&str] = &["share_of_pairs_percent"];
        let mut sheet = Self::new(name, title, "least", MEASURES, Layout::Bars(MEASURES));
        for (index, &least) in bounds.iter().enumerate() {
            let end = bounds.get(index + 1);
            let count = values.iter().filter(|&value| least <= *value && end.is_none_or(|end| value < end)).count();
            let name = end
                .map_or(format!("{} or more", figure(least)), |&end| format!("{} to {}", figure(least), figure(end)));
            sheet.push(name, least, [100.0 * count as f64 / values.len().max(1) as f64]);
        }
        sheet
    }
}

/// To three figures, or the whole number.
pub fn figure(value: f64) -> String {
    if !value.is_finite() {
        return "–".to_owned();
    }
    let decimals = if value == 0.0 { 0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize };
    let text = format!("{value:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// The exponent of the power law that fits some points best.
pub fn exponent(points: &[(f64, f64)]) -> f64 {
    // y = c·xᵉ is a straight line in logarithms, whose slope by least squares is the covariance over the variance.
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(x, y)| of(x.ln(), y.ln())).sum::<f64>() / points.len() as f64
    };
    let x_mean = mean(&|x, _| x);
    let y_mean = mean(&|_, y| y);
    mean(&|x, y| (x - x_mean) * (y - y_mean)) / mean(&|x, _| (x - x_mean).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_and_fits_are_right() {
        assert_eq!([0.0, 0.001, 2.5, 99.96, 12345.6, f64::NAN].map(figure), ["0", "0.001", "2.5", "100", "12346", "–"]);
        assert!((exponent(&[4.0, 9.0, 100.0].map(|n: f64| (n, 3.0 * n.powf(1.5)))) - 1.5).abs() < 1e-12);
    }
}
