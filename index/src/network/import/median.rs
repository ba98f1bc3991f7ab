//! The typical value among those of all roads.

/// Medians are taken over at most this many values.
const SAMPLE: usize = 10_000;

/// The lower and the upper median of an even sample of the values, unless there are none.
pub(super) fn medians(values: impl Iterator<Item = f64> + Clone) -> Option<[f64; 2]> {
    let stride = values.clone().count() / SAMPLE + 1;
    let mut sample: Vec<f64> = values.step_by(stride).collect();
    sample.sort_unstable_by(f64::total_cmp);
    let last = sample.len().checked_sub(1)?;
    Some([sample[last / 2], sample[last.div_ceil(2)]])
}
