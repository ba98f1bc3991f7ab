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

/// The rate and the time left of each stage of a build: as a bar on a terminal, which is cleared when the observer
/// is dropped, and otherwise as a line now and then.
pub fn progress_bar() -> impl Fn(Progress) + Send + Sync + 'static {
    let current: Mutex<Option<(&str, ProgressBar, Instant)>> = Mutex::new(None);
    move |Progress { stage, done, total, .. }| {
        let Ok(mut current) = current.lock() else { return };
        current.take_if(|(other, ..)| *other != stage);
        let (_, bar, logged) = current.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:12} {wide_bar} {percent:>3}%  {rate:>12}  {eta:>3} left");
            let rate = |state: &ProgressState, out: &mut dyn fmt::Write| {
                let _ = write!(out, "{}/s", count(state.per_sec() as u64));
            };
            let style = style.map(|style| style.with_key("rate", rate));
            let bar = ProgressBar::new(total).with_message(stage).with_position(done);
            bar.reset_eta();
            (stage, bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())), Instant::now())
        });
        bar.set_position(done);
        if done == total {
            bar.finish_and_clear();
        } else if bar.is_hidden() && logged.elapsed() >= LOG_INTERVAL {
            note!(
                "{stage}: {}%, {:.0} a second, {} left",
                100 * done / total.max(1),
                bar.per_sec(),
                HumanDuration(bar.eta())
            );
            *logged = Instant::now();
        }
    }
}
