//! Reads numbers written with a decimal point or a decimal comma, with or without thousands separators.
//!
//! Every cell is read both ways. Most make sense only one way, which shows the mark of their column; one like `1.234`
//! makes sense both ways, and is accepted only when the mark is known.

use std::fmt;
use std::str::FromStr;

use super::record::Record;

/// What separates the whole part of a number from its fraction. Parses from `.`, `,`, `point` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

impl FromStr for DecimalMark {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "." | "point" | "dot" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err("the decimal mark must be `.` or `,`"),
        }
    }
}

impl fmt::Display for DecimalMark {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Point => "decimal point",
            Self::Comma => "decimal comma",
        })
    }
}

impl DecimalMark {
    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    /// The value of `text`, if it is a finite number under this mark.
    pub fn parse(self, text: &str) -> Option<f64> {
        let plain = if self == Self::Point { text.parse().ok() } else { None };
        plain.or_else(|| self.normalise(text)?.parse().ok()).filter(|value: &f64| value.is_finite())
    }

    /// Respells `text` as Rust reads numbers, if its thousands separators are where they belong.
    fn normalise(self, text: &str) -> Option<String> {
        let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
            Some(unsigned) => ("-", unsigned),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (whole, rest) = unsigned.split_at(unsigned.find([self.symbol(), 'e', 'E']).unwrap_or(unsigned.len()));
        let groups: Vec<_> =
            whole.split([self.other().symbol(), ' ', '\u{A0}', '\u{2009}', '\u{202F}', '\'', '’']).collect();
        let well_grouped = match groups[..] {
            // Inner groups of two are the Indian way: 12,34,567.
            [first, ref inner @ .., last] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && inner.iter().all(|group| (2..=3).contains(&group.len()))
                    && last.len() == 3
            }
            _ => true,
        };
        let digits = groups.concat();
        (well_grouped && digits.bytes().all(|byte| byte.is_ascii_digit()) && !rest.contains(self.other().symbol()))
            .then(|| format!("{sign}{digits}{}", rest.replace(',', ".")))
    }

    /// The mark that `text` proves, by being a number under no other.
    pub fn shown_by(text: &str) -> Option<Self> {
        match (Self::Point.parse(text), Self::Comma.parse(text)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// What is known about how a column writes numbers.
#[derive(Clone, Copy)]
pub enum Notation {
    /// Stated by the user, or shown by the column.
    Known(DecimalMark),
    /// The table suggests a decimal point. That is enough to read `1.234`, but not to read `1,234` as thousands.
    LikelyPoint,
    Unknown,
}

/// Why a cell gives no number.
pub enum Misread {
    NotANumber,
    Ambiguous {
        point: f64,
        comma: f64,
    },
    /// It is a number, but not under this mark.
    OtherMark(DecimalMark),
}

impl Notation {
    pub fn read(self, text: &str) -> Result<f64, Misread> {
        use DecimalMark::{Comma, Point};
        let mark = match self {
            Self::Known(mark) => mark,
            Self::LikelyPoint if !text.contains(',') || Comma.parse(text).is_none() => Point,
            _ if !text.contains([',', '.']) => Point,
            _ => match (self, Point.parse(text), Comma.parse(text)) {
                (_, Some(point), Some(comma)) => return Err(Misread::Ambiguous { point, comma }),
                (Self::Unknown, None, _) => Comma,
                _ => Point,
            },
        };
        mark.parse(text)
            .ok_or_else(|| mark.other().parse(text).map_or(Misread::NotANumber, |_| Misread::OtherMark(mark)))
    }
}

/// What the kind of a table suggests about its decimal mark.
#[derive(Clone, Copy)]
pub enum Convention {
    /// Programs write it, or commas separate its cells.
    Point,
    /// Semicolons come from spreadsheets with a decimal comma, where text may still hold points.
    PerhapsComma,
    /// Nothing, so one column that shows a point speaks for the others.
    Neutral,
}

impl Convention {
    pub fn of_delimiter(delimiter: Option<char>) -> Self {
        match delimiter {
            None | Some(',') => Self::Point,
            Some(';') => Self::PerhapsComma,
            Some(_) => Self::Neutral,
        }
    }
}

/// The notation of each column, judged from a sample of the rows.
pub fn notations<'a>(
    sample: impl Iterator<Item = &'a Record>,
    columns: usize,
    stated: Option<DecimalMark>,
    convention: Convention,
) -> Vec<Notation> {
    let mut shown = vec![stated; columns];
    for record in sample {
        for (column, (mark, cell)) in shown.iter_mut().zip(record.cells()).enumerate() {
            // A cell that is stored as a number says nothing about those that were typed as text.
            if mark.is_none() && !record.is_number(column) {
                *mark = DecimalMark::shown_by(cell);
            }
        }
    }
    let some_column_shows = |mark| shown.contains(&Some(mark));
    let suggests_point = match convention {
        Convention::Point => true,
        Convention::PerhapsComma => false,
        Convention::Neutral => some_column_shows(DecimalMark::Point),
    };
    let is_likely_point = suggests_point && !some_column_shows(DecimalMark::Comma);
    let otherwise = if is_likely_point { Notation::LikelyPoint } else { Notation::Unknown };
    shown.iter().map(|mark| mark.map_or(otherwise, Notation::Known)).collect()
}
