//! What the papers claim, beside what was measured.

use std::{fmt, ops::RangeInclusive};

use crate::sheet::figure;

/// The least and the greatest of some figures.
#[derive(Clone, Copy)]
pub struct Span {
    least: f64,
    greatest: f64,
}

impl FromIterator<f64> for Span {
    /// Leaves out what is no finite number.
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let widen = |span: Self, value: f64| Self { least: span.least.min(value), greatest: span.greatest.max(value) };
        values.into_iter().filter(|value| value.is_finite()).fold(Self { least: f64::NAN, greatest: f64::NAN }, widen)
    }
}

impl From<f64> for Span {
    fn from(value: f64) -> Self {
        Self::from_iter([value])
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [least, greatest] = [self.least, self.greatest].map(figure);
        if least == greatest { f.write_str(&least) } else { write!(f, "{least} to {greatest}") }
    }
}

/// One figure of a paper.
pub struct Claim {
    /// Where it stands.
    pub source: &'static str,
    /// What it is a figure of.
    pub subject: &'static str,
    /// What the paper has.
    pub theirs: &'static str,
    /// The figures that bear it out.
    pub wanted: RangeInclusive<f64>,
    /// Those of all cases here.
    pub ours: Span,
}

/// A claim, with its fields in the order of their declaration.
pub fn claim(
    [source, subject, theirs]: [&'static str; 3],
    wanted: RangeInclusive<f64>,
    ours: impl Into<Span>,
) -> Claim {
    Claim { source, subject, theirs, wanted, ours: ours.into() }
}

impl Claim {
    pub fn verdict(&self) -> &'static str {
        let Span { least, greatest } = self.ours;
        if least.is_nan() {
            "Not measured"
        } else if self.wanted.contains(&least) && self.wanted.contains(&greatest) {
            "Yes"
        } else if least <= *self.wanted.end() && *self.wanted.start() <= greatest {
            "In part"
        } else {
            "No"
        }
    }

    /// The figures that bear it out, in words.
    pub fn test(&self) -> String {
        let [least, greatest] = [*self.wanted.start(), *self.wanted.end()];
        match (least > 0.0, greatest.is_finite()) {
            (true, true) => Span { least, greatest }.to_string(),
            (true, false) => format!("At least {}", figure(least)),
            (false, _) => format!("At most {}", figure(greatest)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_holds_only_if_every_case_bears_it_out() {
        let verdict = |ours: &[f64]| claim([""; 3], 10.0..=100.0, Span::from_iter(ours.iter().copied())).verdict();
        let cases: [&[f64]; 5] = [&[10.0, 50.0], &[5.0, 50.0], &[5.0, 500.0], &[1.0, 9.9], &[f64::NAN]];
        assert_eq!(cases.map(verdict), ["Yes", "In part", "In part", "No", "Not measured"]);
    }
}
