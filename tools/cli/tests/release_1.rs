//! Commands written against the first release, which every later one must take and give the same answers to.
//!
//! `release_1.txt` is a transcript of that release, and is frozen: if this fails, mend the command. Each step is a line
//! that begins with a mark and a space, and the lines up to the next such are its text. `{a,b}` runs a step with each.
//!
//! | Mark | The rest of the line | Its text |
//! |---|---|---|
//! | `#` | A heading | |
//! | `>` | A file to write | Its contents |
//! | `$` | A command | Its output |
//! | `~` | A command | The first line of its output |
//! | `-` | A command that succeeds | |
//! | `!1`, `!2` | A command that ends with this status | |
//! | `<` | A file that was written | Its first line |
//! | `%` | A command that prints JSON, or a JSON file | Pointers to members that it has |
//! | `?` | A command without arguments | Flags that it knows |
//!
//! To check the transcript against another binary, name that in `SILCDB`.

#![cfg(feature = "pcp")]

use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::{env, fs};

const MARKS: [&str; 10] = ["#", ">", "$", "~", "-", "!1", "!2", "<", "%", "?"];

struct Step {
    mark: &'static str,
    line: &'static str,
    text: String,
}

fn steps() -> Vec<Step> {
    let mut steps = Vec::new();
    for line in include_str!("release_1.txt").lines().filter(|line| !line.is_empty()) {
        match line.split_once(' ') {
            Some((mark, line)) if MARKS.contains(&mark) => steps.push(Step { mark, line, text: String::new() }),
            _ => steps.last_mut().unwrap().text += &format!("{line}\n"),
        }
    }
    steps
}

/// The line with each of the choices in its braces.
fn expand(line: &str) -> Vec<String> {
    let Some((before, rest)) = line.split_once('{') else { return vec![line.to_owned()] };
    let (choices, after) = rest.split_once('}').unwrap();
    choices.split(',').map(|choice| format!("{before}{choice}{after}")).collect()
}

/// Runs the command whose arguments are the words of `line`. What stands in double quotes is one word.
fn run(folder: &Path, line: &str) -> Output {
    let mut command = Command::new(env::var_os("SILCDB").unwrap_or(env!("CARGO_BIN_EXE_silcdb").into()));
    for (position, part) in line.split('"').enumerate() {
        let is_quoted = position % 2 == 1;
        if is_quoted {
            command.arg(part);
        } else {
            command.args(part.split_whitespace());
        }
    }
    command.current_dir(folder).stdin(Stdio::null()).output().unwrap()
}

/// The output of a command that must end with `status`.
fn expect(status: i32, folder: &Path, line: &str) -> String {
    let output = run(folder, line);
    assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn check(folder: &Path, mark: &str, line: &str, text: &str) {
    let output = || expect(0, folder, line);
    let file = || fs::read_to_string(folder.join(line)).unwrap();
    match mark {
        "#" => {}
        ">" => fs::write(folder.join(line), text).unwrap(),
        "$" => assert_eq!(output(), text, "{line}"),
        "~" => assert_eq!(output().lines().next(), text.lines().next(), "{line}"),
        "-" => drop(output()),
        "!1" => drop(expect(1, folder, line)),
        "!2" => drop(expect(2, folder, line)),
        "<" => assert_eq!(file().lines().next(), text.lines().next(), "{line}"),
        "%" => {
            let json = if line.ends_with(".json") { file() } else { output() };
            let json: serde_json::Value = serde_json::from_str(&json).unwrap();
            for pointer in text.split_whitespace() {
                assert!(json.pointer(pointer).is_some(), "{line} lacks {pointer}");
            }
        }
        "?" => {
            // The command lacks its arguments either way, but only an unknown flag is called unexpected.
            let is_known = |flag| {
                let message = run(folder, &format!("{line} {flag}")).stderr;
                !String::from_utf8_lossy(&message).contains("unexpected argument")
            };
            assert!(!is_known("--never-released"), "{line}");
            for flag in text.split_whitespace() {
                assert!(is_known(flag), "{line} lacks {flag}");
            }
        }
        _ => unreachable!("{mark} is no mark"),
    }
}

#[test]
fn the_transcript_of_the_first_release_still_holds() {
    let folder = tempfile::tempdir().unwrap();
    for Step { mark, line, text } in steps() {
        for line in expand(line) {
            check(folder.path(), mark, &line, &text);
        }
    }
}
