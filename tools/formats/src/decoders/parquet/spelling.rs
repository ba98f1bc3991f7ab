//! Numbers, moments and identifiers that Parquet stores in binary, spelled as a table of text would have them.

const SECONDS_A_DAY: i64 = 86_400;

/// The digits of `number` with the last `scale` of them after the point, less any zeros at the end.
pub fn decimal(number: i128, scale: i32) -> String {
    with_point(number < 0, &number.unsigned_abs().to_string(), scale)
}

/// The same for a number of any width in two's complement, most significant byte first.
pub fn wide_decimal(bytes: &[u8], scale: i32) -> String {
    let is_negative = bytes.first().is_some_and(|first| first & 0x80 != 0);
    // Decimal digits, least significant first.
    let mut digits = Vec::new();
    let mut multiply_and_add = |factor: u32, mut carry: u32| {
        for digit in &mut digits {
            carry += *digit * factor;
            *digit = carry % 10;
            carry /= 10;
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    };
    // The size of a negative number is its complement plus one.
    bytes.iter().for_each(|&byte| multiply_and_add(256, u32::from(if is_negative { !byte } else { byte })));
    multiply_and_add(1, u32::from(is_negative));
    let digits: String = digits.iter().rev().filter_map(|&digit| char::from_digit(digit, 10)).collect();
    with_point(is_negative, &digits, scale)
}

fn with_point(is_negative: bool, digits: &str, scale: i32) -> String {
    let scale = scale.clamp(0, 100) as usize;
    let digits = format!("{digits:0>width$}", width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let sign = if is_negative { "-" } else { "" };
    format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
}

/// The value of a float of 16 bits: a sign, 5 of exponent and 10 of fraction.
pub fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3FF) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

pub fn uuid(bytes: &[u8; 16]) -> String {
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex::encode(&bytes[group])).join("-")
}

/// The day so many after the first of 1970, by Howard Hinnant's `civil_from_days`.
pub fn date(days: i64) -> String {
    const DAYS_IN_400_YEARS: i64 = 146_097;
    // Years are counted from March of the year 0, so that a leap day is the last of its year.
    let days = days + 719_468;
    let day_of_era = days.rem_euclid(DAYS_IN_400_YEARS);
    let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
    let months_after_march = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * months_after_march + 2) / 5 + 1;
    let month = (months_after_march + 2) % 12 + 1;
    let year = 400 * days.div_euclid(DAYS_IN_400_YEARS) + year_of_era + i64::from(month <= 2);
    format!("{year:04}-{month:02}-{day:02}")
}

/// The time of day after so many ticks, which have `digits` decimal places of a second.
pub fn time(ticks: i64, digits: u32) -> String {
    let ticks_a_second = 10i64.pow(digits);
    let seconds = ticks.div_euclid(ticks_a_second).rem_euclid(SECONDS_A_DAY);
    let fraction = decimal(ticks.rem_euclid(ticks_a_second).into(), digits as i32);
    format!("{:02}:{:02}:{:02}{}", seconds / 3600, seconds / 60 % 60, seconds % 60, &fraction[1..])
}

/// The moment so many ticks after the start of 1970. Data frames keep dates as midnights, so those have no time.
pub fn moment(ticks: i64, digits: u32, is_utc: bool) -> String {
    let ticks_a_day = SECONDS_A_DAY * 10i64.pow(digits);
    let date = date(ticks.div_euclid(ticks_a_day));
    match is_utc {
        true => format!("{date} {}+00:00", time(ticks, digits)),
        false if ticks % ticks_a_day == 0 => date,
        false => format!("{date} {}", time(ticks, digits)),
    }
}
