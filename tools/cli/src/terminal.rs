//! Standard error: summaries and progress.

use std::fmt;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use silcdb::Progress;

use crate::quantities::count;

/// Writes a line to standard error. Unlike `eprintln!` it does not panic if nobody is listening.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($argument)*);
    }};
}
pub(crate) use note;

/// Where there is no terminal, a long stage writes a line this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The rate and the time left, by the mean since the stage began with `first` done. The recent rate would swing from
/// minutes to hours, since tasks can be very uneven.
fn pace(first: u64, done: u64, total: u64, elapsed: Duration) -> String {
    let rate = done.saturating_sub(first) as f64 / elapsed.as_secs_f64();
    match Duration::try_from_secs_f64(total.saturating_sub(done) as f64 / rate) {
        Ok(left) if rate.is_finite() => format!("{} a second, {} left", count(rate as u64), HumanDuration(left)),
        _ => "starting".to_owned(),
    }
}

struct Stage {
    name: &'static str,
    first: u64,
    bar: ProgressBar,
    logged: Instant,
}

impl Stage {
    fn new(Progress { stage: name, done: first, total, .. }: Progress) -> Self {
        let write = move |state: &ProgressState, out: &mut dyn fmt::Write| {
            let _ = out.write_str(&pace(first, state.pos(), total, state.elapsed()));
        };
        let style = ProgressStyle::with_template("{msg:12} {wide_bar} {percent:>3}%  {pace:36}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("pace", write);
        let bar = ProgressBar::new(total).with_message(name).with_position(first).with_style(style);
        Self { name, first, bar, logged: Instant::now() }
    }
}

/// Shows each stage of a build: as a bar on a terminal, which is cleared when the observer is dropped, and otherwise as
/// a line now and then.
pub fn progress_bar() -> impl Fn(Progress) + Send + Sync + 'static {
    let current: Mutex<Option<Stage>> = Mutex::new(None);
    move |progress @ Progress { stage, done, total, .. }| {
        let Ok(mut current) = current.lock() else { return };
        current.take_if(|other| other.name != stage);
        let Stage { first, bar, logged, .. } = current.get_or_insert_with(|| Stage::new(progress));
        bar.set_position(done);
        if done == total {
            bar.finish_and_clear();
        } else if bar.is_hidden() && logged.elapsed() >= LOG_INTERVAL {
            note!("{stage}: {}%, {}", 100 * done / total.max(1), pace(*first, done, total, bar.elapsed()));
            *logged = Instant::now();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pace_counts_only_what_this_run_has_done() {
        assert_eq!(pace(100_000, 160_000, 400_000, Duration::from_secs(30)), "2,000 a second, 2 minutes left");
        assert_eq!(
            [(5, 1), (5, 0), (6, 0)].map(|(done, time)| pace(5, done, 9, Duration::from_secs(time))),
            ["starting"; 3]
        );
    }
}
