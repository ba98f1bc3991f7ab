//! The figures of an experiment: one row for each series and case, one column for each measure.

/// What an experiment found.
#[derive(Default)]
pub struct Findings {
    pub sheets: Vec<Sheet>,
    /// Comparisons with the papers.
    pub notes: Vec<String>,
    /// What could not be measured, and the remedy.
    pub omissions: Vec<String>,
}

impl Findings {
    pub fn new(sheets: Vec<Sheet>, notes: impl IntoIterator<Item = String>) -> Self {
        Self { sheets, notes: Vec::from_iter(notes), omissions: Vec::new() }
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
    /// As a table, and as bars of these measures. The series has no cases.
    Bars(&'static [&'static str]),
    /// As a table in which each figure is followed by its ratio to that of the last series.
    Ratios,
}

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

    /// The least and the greatest ratio of a measure between two series, in words.
    pub fn ratios(&self, series: &str, other: &str, measure: &str) -> String {
        let pairs = self.points(series, measure).into_iter().zip(self.points(other, measure));
        span(pairs.map(|(a, b)| a.1 / b.1))
    }
}

/// The least and the greatest of some numbers, in words.
pub fn span(values: impl Iterator<Item = f64>) -> String {
    let (least, greatest) = values
        .filter(|value| value.is_finite())
        .fold((f64::NAN, f64::NAN), |(least, greatest), value| (least.min(value), greatest.max(value)));
    let [least, greatest] = [least, greatest].map(figure);
    if least == greatest { least } else { format!("{least} to {greatest}") }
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
