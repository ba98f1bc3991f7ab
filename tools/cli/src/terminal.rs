//! Standard error: summaries and progress.

use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};
use silcdb::Progress;

/// Writes a line to standard error. Unlike `eprintln!` it does not panic if nobody is listening.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($argument)*);
    }};
}
pub(crate) use note;

/// A bar for each stage of a build, shown only on a terminal, and cleared when the observer is dropped.
pub fn progress_bar() -> impl Fn(Progress) + Send + Sync + 'static {
    let current: Mutex<Option<(&str, ProgressBar)>> = Mutex::new(None);
    move |progress| {
        let Ok(mut current) = current.lock() else { return };
        current.take_if(|(stage, _)| *stage != progress.stage);
        let (_, bar) = current.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:10} {wide_bar} {percent:>3}%  {eta} left");
            let bar = ProgressBar::new(progress.total).with_message(progress.stage);
            (progress.stage, bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
        });
        bar.set_position(progress.done);
    }
}
