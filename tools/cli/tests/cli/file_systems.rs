//! The command on file systems that refuse or fail, and beside another process that has the same database in mind.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::io::Write;
use std::process::{Command, Stdio};

use crate::{ARCS, Folder};

const EIO: i32 = 5;
const EINVAL: i32 = 22;
const ENOSPC: i32 = 28;
const ENOLCK: i32 = 37;
const ENOSYS: i32 = 38;
const EOPNOTSUPP: i32 = 95;

/// A commit syncs its pages, and then each of the two copies of the header.
const SYNCS_PER_COMMIT: u32 = 3;

/// The town, and the compiled `faults.c`.
fn town_with_faults() -> Folder {
    let folder = Folder::with_town();
    folder.write("faults.c", include_str!("faults.c"));
    let mut compiler = Command::new("cc");
    folder.expect(0, compiler.args(["-shared", "-fPIC", "-o", "faults.so", "faults.c"]).current_dir(folder.path("")));
    folder
}

/// The command of `line`, in which `call` fails with `code` after so many successes.
fn failing(folder: &Folder, line: &str, call: &str, code: i32, after: u32) -> Command {
    let mut command = folder.command(line);
    command.env("LD_PRELOAD", folder.path("faults.so")).env("FAULT", call);
    command.env("FAULT_CODE", code.to_string()).env("FAULT_AFTER", after.to_string());
    command
}

#[test]
fn a_commit_that_fails_late_says_that_it_may_be_durable() {
    let folder = town_with_faults();
    let sound = folder.read("db");
    for code in [EIO, ENOSPC] {
        for after in 0..SYNCS_PER_COMMIT {
            folder.write("db", &sound);
            let mut add = failing(&folder, "objects add db hostels hotels.csv", "sync", code, after);
            let (_, message) = folder.expect(1, &mut add);
            let is_stored = folder.run("info db").contains("hostels");
            assert_eq!([is_stored, message.contains("may be durable")], [after > 0; 2], "{message}");
            assert!(!(is_stored && message.contains("run the command again")), "{message}");
            folder.run("verify db");
        }
    }
}

#[test]
fn an_import_may_be_durable_only_once_its_file_has_its_name() {
    let folder = town_with_faults();
    for after in 0..SYNCS_PER_COMMIT {
        let (_, message) = folder.expect(1, &mut failing(&folder, "import new town.gr", "sync", EIO, after));
        assert!(!message.contains("durable") && !folder.path("new").exists(), "{message}");
    }
    let (_, message) = folder.expect(1, &mut failing(&folder, "import new town.gr", "folder-sync", EIO, 0));
    assert!(message.contains("may be durable"), "{message}");
    folder.run("verify new");
}

#[test]
fn a_folder_that_cannot_be_synced_is_no_failure() {
    let folder = town_with_faults();
    for code in [EINVAL, ENOSYS, EOPNOTSUPP] {
        folder.expect(0, &mut failing(&folder, "import new town.gr --force", "folder-sync", code, 0));
        folder.run("verify new");
    }
}

#[test]
fn a_file_system_without_locks_is_explained() {
    let folder = town_with_faults();
    for code in [ENOLCK, ENOSYS, EOPNOTSUPP] {
        for line in ["info db", "compact db", "import new town.gr", "import db town.gr --force"] {
            let (_, message) = folder.expect(1, &mut failing(&folder, line, "lock", code, 0));
            assert!(message.contains("cannot lock files") && message.contains("local disk"), "{line}: {message}");
        }
    }
}

#[test]
fn a_forced_import_lets_no_commit_in_while_it_reads_its_input() {
    let folder = Folder::with_town();
    folder.expect(0, Command::new("mkfifo").arg(folder.path("slow.gr")));
    let mut import = folder.command("import db slow.gr --force").stderr(Stdio::null()).spawn().unwrap();
    // This returns when the import has opened the other end.
    let mut input = std::fs::File::options().write(true).open(folder.path("slow.gr")).unwrap();
    folder.refuses("objects add db more hotels.csv", &["in use"]);
    input.write_all(ARCS.as_bytes()).unwrap();
    drop(input);
    assert!(import.wait().unwrap().success());
    assert!(!folder.run("info db").contains("hotels"));
}

#[test]
fn without_locks_on_ranges_a_writer_still_keeps_others_out() {
    let folder = Folder::with_town();
    let without_ranges = |line| failing(&folder, line, "range-lock", 22, 0);
    folder.expect(0, &mut without_ranges("objects remove db cafes --id Far"));
    let _writer = silcdb::Database::open(folder.path("db")).unwrap();
    let (_, message) = folder.expect(1, &mut without_ranges("objects drop db cafes"));
    assert!(message.contains("in use by another process"), "{message}");
}
