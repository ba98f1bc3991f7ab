//! The command line, as a user meets it.

mod basics;
#[cfg(feature = "cloud")]
mod clouds;
mod counts;
mod embedding;
mod file_systems;
mod globe;
mod import;
mod laboratory;
mod live;
mod oracles;
mod places;
mod refusals;
mod routes;

use std::path::PathBuf;
use std::process::{Command, Output};

/// A one-way triangle 1, 2, 3, a two-way road from 3 to 4, and a vertex 5 that no road reaches.
const ARCS: &str = "c a town\np sp 5 5\na 1 2 10\na 2 3 20\na 3 1 40\na 3 4 5\na 4 3 5\n";
const POSITIONS: &str = "p aux sp co 5\nv 1 0 0\nv 2 10 0\nv 3 10 20\nv 4 15 20\nv 5 30 30\n";

/// A scratch folder in which commands run.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the town imported as `db`, and the sets `cafes` and `hotels`.
    fn with_town() -> Self {
        let folder = Self::new();
        folder.write("town.gr", ARCS).write("town.co", POSITIONS);
        folder.write("cafes.csv", "id,vertex,note\nAurora,2,\"=1+1, \"\"hot\"\"\"\n-Bohemia,4,\nFar,5,x\n");
        folder.write("hotels.csv", "id,vertex\n7,1\n8,3\n");
        for command in
            ["import db town.gr --nodes town.co", "objects add db cafes cafes.csv", "objects add db hotels hotels.csv"]
        {
            folder.run(command);
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The arguments are the words of `line`.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_silcdb"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// The standard output and standard error of a command that must end with `status`.
    #[track_caller]
    fn expect(&self, status: i32, command: &mut Command) -> (String, String) {
        let Output { status: got, stdout, stderr } = command.output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(got.code(), Some(status), "{command:?}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        self.expect(0, &mut self.command(line)).0
    }

    /// Asserts that a command fails with a message that has all these parts, and leaves `db` as it was.
    #[track_caller]
    fn refuses(&self, line: &str, parts: &[&str]) {
        let before = std::fs::read(self.path("db")).ok();
        let (_, message) = self.expect(1, &mut self.command(line));
        assert!(parts.iter().all(|part| message.contains(part)), "{line}: {message}");
        assert!(std::fs::read(self.path("db")).ok() == before, "{line} changed the database");
    }
}
