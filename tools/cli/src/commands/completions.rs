//! `completions`.

use std::io::Write;
use std::path::Path;

use clap::Args;
use clap_complete::Shell;

use crate::{Run, failure::Result};

/// Write a script that makes a shell complete commands and flags
#[derive(Args)]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Run for Completions {
    fn database(&self) -> Option<&Path> {
        None
    }

    fn run(&self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::definition(), "silcdb", &mut script);
        Ok(std::io::stdout().write_all(&script)?)
    }
}
