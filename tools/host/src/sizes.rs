//! Sizes, as users type them. An error is the remedy.

use silcdb::CacheSize;

/// Bytes, with or without a unit. `K`, `M`, `G` and `T` alone count in powers of 1,024.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    match (number.trim().parse::<f64>(), bytes_in(unit)) {
        (Ok(number), Some(factor)) if number >= 0.0 => Ok((number * factor) as u64),
        _ => Err("write a size such as 4096, 64MiB or 1GiB".to_owned()),
    }
}

/// The size of a unit that is written in lower case.
fn bytes_in(unit: &str) -> Option<f64> {
    if matches!(unit, "" | "b") {
        return Some(1.0);
    }
    let (prefix, power) = ['k', 'm', 'g', 't'].into_iter().zip(1..).find(|&(prefix, _)| unit.starts_with(prefix))?;
    match unit.strip_prefix(prefix)? {
        "" | "ib" => Some(1024f64.powi(power)),
        "b" => Some(1000f64.powi(power)),
        _ => None,
    }
}

/// A size, or a share of the file such as `5%`.
pub fn parse_cache(text: &str) -> Result<CacheSize, String> {
    match text.trim().strip_suffix('%').map(|percent| percent.trim().parse::<f64>()) {
        Some(Ok(percent)) if (0.0..=100.0).contains(&percent) => Ok(CacheSize::Share(percent / 100.0)),
        Some(_) => Err("write a share from 0% to 100%".to_owned()),
        None => parse_bytes(text).map(CacheSize::Bytes).map_err(|message| message + ", or a share such as 5%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_their_usual_spellings() {
        let sizes = ["4096", "4k", "64MiB", "1.5 GB", "2G", "10b"].map(|text| parse_bytes(text).unwrap());
        assert_eq!(sizes, [4096, 4096, 64 << 20, 1_500_000_000, 2 << 30, 10]);
        assert!(["", "-1", "MiB", "1x", "1kk", "nan", "101%"].iter().all(|text| parse_cache(text).is_err()));
        assert_eq!(parse_cache("5%"), Ok(CacheSize::Share(0.05)));
    }
}
