//! A command works on one snapshot, and counts every page that it reads.

use crate::Folder;

/// One command of each kind that reads something for its output alone.
const COMMANDS: [&str; 9] = [
    "distance db --pairs pairs.csv",
    "distance db --pairs pairs.csv --method oracle",
    "path db --from 1 --to 4",
    "knn db cafes --queries from.csv -k 2",
    "range db cafes --from 1 --max 100",
    "join db hotels cafes",
    "matrix db hotels cafes --threads 1",
    "trip db hotels cafes --from 4",
    "snap db --from 4,-3",
];

fn town() -> Folder {
    let town = Folder::with_town();
    town.write("pairs.csv", "from,to\n1,4\n2,3\n").write("from.csv", "from\n1\n2\n");
    town.run("build db oracle");
    town
}

/// The page requests and page faults of a command, which its trace must agree with.
fn counts(town: &Folder, command: &str) -> [u64; 2] {
    town.run(&format!("{command} --stats stats --trace trace"));
    let stats = town.json("stats");
    let counts = ["page_requests", "page_faults"].map(|total| stats[total].as_u64().unwrap());
    let trace = String::from_utf8(town.read("trace")).unwrap();
    let traced = [trace.lines().count() - 1, trace.matches(",1\n").count()];
    assert_eq!(counts, traced.map(|count| count as u64), "{command}");
    counts
}

#[test]
fn lines_and_attributes_are_counted_and_warmed() {
    let town = town();
    let with_lines = COMMANDS.iter().filter(|command| !command.starts_with("snap"));
    let with_attributes = COMMANDS.iter().filter(|command| command.contains("cafes"));
    let maps = with_lines.map(|command| (command, "--format geojson"));
    for (command, flag) in maps.chain(with_attributes.map(|command| (command, "--attributes all"))) {
        let [plain_requests, _] = counts(&town, command);
        let [requests, _] = counts(&town, &format!("{command} {flag}"));
        assert!(requests > plain_requests, "{command} {flag}");
        assert_eq!(counts(&town, &format!("{command} {flag} --warm")), [requests, 0], "{command} {flag}");
        assert_eq!(town.run(&format!("{command} {flag} --warm")), town.run(&format!("{command} {flag}")));
    }
}

#[test]
fn the_note_on_a_typed_point_is_counted_with_its_query() {
    let town = town();
    town.write("point.csv", "x,y\n4,-3\n");
    let [requests, faults] = counts(&town, "snap db --queries point.csv");
    for flag in ["", "--cold"] {
        assert_eq!(counts(&town, &format!("snap db --from 4,-3 {flag}")), [2 * requests, faults]);
    }
}

/// The kernel's count of the bytes that a command has read is a witness that owes nothing to the pool.
#[cfg(target_os = "linux")]
#[test]
fn the_page_faults_are_all_that_is_read_after_opening() {
    let town = town();
    let info: serde_json::Value = serde_json::from_str(&town.run("info db --format json")).unwrap();
    let page_size = info["page_size"].as_u64().unwrap();
    let uncounted_bytes = |command: &str| {
        // A shell takes over the counts of the children that it has waited for.
        let script = format!("\"$0\" {command} --stats stats >/dev/null && cat /proc/$$/io");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_silcdb")]).current_dir(town.path(""));
        let (report, _) = town.expect(0, &mut shell);
        let read: u64 = report.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap().parse().unwrap();
        read - page_size * town.json("stats")["page_faults"].as_u64().unwrap()
    };
    let of_opening = uncounted_bytes("distance db --from 1 --to 4");
    for command in COMMANDS {
        let attributes = if command.contains("cafes") { "--attributes all" } else { "" };
        let uncounted = uncounted_bytes(&format!("{command} {attributes} --format geojson --cold"));
        // Files of queries, and what the runtime reads of the system, are smaller than a page.
        assert!(uncounted.abs_diff(of_opening) < page_size, "{command}: {uncounted} against {of_opening}");
    }
}

#[cfg(unix)]
#[test]
fn a_command_keeps_the_file_that_it_opened() {
    use std::io::Write;
    use std::process::Stdio;

    let town = town();
    let command = "knn db cafes --queries - -k 1 --attributes note --trace trace";
    let mut child = town.command(command).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    // The trace is made once the database is open, and the command then waits for its queries.
    while !town.path("trace").exists() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    std::fs::remove_file(town.path("db")).unwrap();
    child.stdin.take().unwrap().write_all(b"from\n1\n").unwrap();
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output, "from,rank,object,distance,note\n1,1,Aurora,10,\"=1+1, \"\"hot\"\"\"\n");
}
