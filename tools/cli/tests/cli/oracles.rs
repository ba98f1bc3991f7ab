//! The settings of `build`, and shards.

use std::time::Duration;

use silcdb::{BuildOptions, Cancellation, Database, Index};

use crate::Folder;

#[test]
fn the_oracle_answers_batches_and_other_settings_replace_it() {
    let folder = Folder::with_town();
    folder.refuses("distance db --from 1 --to 2 --method oracle", &["silcdb build db oracle"]);
    folder.refuses("build db oracle --epsilon 1", &["epsilon", "0.99"]);
    folder.expect(2, &mut folder.command("build db labels --epsilon 0.1"));
    for (command, report) in
        [("--epsilon 0.5", "Built"), ("--epsilon 0.5", "already there"), ("--epsilon 0.01", "ε = 0.01")]
    {
        assert!(folder.expect(0, &mut folder.command(&format!("build db oracle {command}"))).1.contains(report));
    }
    folder.write("pairs.csv", "from,to\n4,2\n1,5\n1,1\n");
    assert_eq!(
        folder.run("distance db --pairs pairs.csv --method oracle --threads 2"),
        "from,to,distance\n4,2,55\n1,5,\n1,1,0\n"
    );
    folder.write("pairs.csv", "from,to\n4,2\n1,9\n");
    folder.refuses("distance db --pairs pairs.csv --method oracle", &["line 3", "no vertex 9"]);
    folder.refuses("build db hierarchy --drop", &["drop oracle first"]);
    assert!(folder.run("info db --distortion").lines().any(|line| line.starts_with("γL") && line.ends_with("(exact)")));
}

#[test]
fn the_spread_of_silc_is_stored_and_another_replaces_the_index() {
    let folder = Folder::with_town();
    folder.refuses("build db silc --spread 0.5", &["spread", "0.5"]);
    folder.expect(2, &mut folder.command("build db labels --spread 2"));
    for (flag, spread) in [("", 2.0), ("--spread 1.25", 1.25)] {
        folder.run(&format!("build db silc {flag}"));
        let info: serde_json::Value = serde_json::from_str(&folder.run("info db --format json")).unwrap();
        assert_eq!(info["indexes"]["silc"]["spread"], spread);
        assert_eq!(folder.run("distance db --from 4 --to 2 --method silc"), "from,to,distance\n4,2,55\n");
    }
}

#[test]
fn shards_are_merged_only_when_all_are_there_and_memory_is_checked_first() {
    let folder = Folder::with_town();
    folder.refuses("build db silc --memory 1MiB", &["needs", "--memory"]);
    folder
        .write("large.gr", "p sp 1000000 2000000\n")
        .refuses("import large large.gr --memory 64MiB", &["needs 208 MiB"]);
    folder
        .write("edges.csv", "source,target,cost\n1,2,3\n")
        .refuses("import large edges.csv --memory 1MiB", &["needs 25 MiB", "--memory 25MiB"]);
    folder.run("build db silc --radius 20 --shard 1/2 --out shards");
    folder.refuses("merge db shards", &["missing: 0"]);
    folder.run("build db silc --radius 20 --shard 0/2 --out shards");
    folder.run("merge db shards");
    assert!(folder.run("info db").contains("to a radius of 20"));
    assert_eq!(folder.run("path db --from 4 --to 2 --method silc"), "from,to,distance,vertices\n4,2,55,4 3 1 2\n");
}

#[test]
fn the_first_refusal_comes_before_any_work_and_names_a_budget_for_all_of_it() {
    let folder = Folder::new();
    folder.run("generate roads --vertices 4000");
    for db in ["db", "other"] {
        folder.run(&format!("import {db} roads.gr --nodes roads.co"));
    }
    folder.expect(2, &mut folder.command("build db silc labels --shard 0/1 --out shards"));
    assert!(!folder.path("shards").exists());
    folder.run("build db silc --radius 20 --shard 0/1 --out shards");
    for command in ["build db landmarks labels silc", "merge other shards"] {
        let (_, message) = folder.expect(1, &mut folder.command(&format!("{command} --memory 1MiB")));
        let named: u32 = message.split(' ').find_map(|word| word.strip_suffix("MiB")?.parse().ok()).unwrap();
        folder.refuses(&format!("{command} --memory {}MiB", named - 1), &[&format!("--memory {named}MiB")]);
        folder.run(&format!("{command} --memory {named}MiB"));
    }
}

#[test]
fn an_unfinished_build_is_shown_with_its_settings_and_is_not_discarded_in_silence() {
    let folder = Folder::new();
    folder.run("generate roads --vertices 600");
    folder.run("import db roads.gr --nodes roads.co");
    let switch = Cancellation::new();
    let options = BuildOptions::new().radius(120.0).checkpoint_interval(Duration::ZERO).cancellation(switch.clone());
    let options = options.progress(move |at| _ = (at.stage == "silc" && at.done > 300).then(|| switch.cancel()));
    Database::open(folder.path("db")).unwrap().build_with(Index::Silc, &options).unwrap_err();
    assert!(folder.run("info db").contains("`silcdb build db silc --radius 120 --spread 2` goes on"));
    folder.write("info", folder.run("info db --format json"));
    assert_eq!(folder.json("info")["unfinished"]["silc"]["radius"], 120.0);
    let (_, said) = folder.expect(0, &mut folder.command("build db silc"));
    assert!(said.starts_with("Discarding the checkpoint of `silc --radius 120 --spread 2`"), "{said}");
}
