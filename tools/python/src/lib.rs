//! The module `silcdb._native`. The Python half of the package brings arguments into the few forms that this takes.

mod arguments;
mod columns;
mod database;
mod edit;
mod failure;
mod snapshot;
mod watch;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", py.get_type::<failure::Error>())?;
    module.add("LockedError", py.get_type::<failure::LockedError>())?;
    module.add_class::<database::Database>()?;
    module.add_class::<edit::Edit>()?;
    module.add_class::<snapshot::Snapshot>()
}
