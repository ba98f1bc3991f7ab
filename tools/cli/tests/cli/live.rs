//! Changing roads, refreshing indexes, and moving to a new map.

use crate::Folder;

const DISTANCE: &str = "distance db --from 1 --to 4";
const LIST_HEADER: &str = "road,from,to,imported_weight,weight\n";

fn indexed_town() -> Folder {
    let folder = Folder::with_town();
    folder.run("build db labels silc");
    folder
}

#[test]
fn an_update_counts_at_once_and_named_methods_wait_for_a_refresh() {
    let folder = indexed_town();
    folder.write("feed.csv", "from,to,weight\n1,2,100\n4,3,\n").run("roads update db feed.csv");
    assert_eq!(folder.run(DISTANCE), "from,to,distance\n1,4,125\n");
    assert_eq!(folder.run("distance db --from 4 --to 1"), "from,to,distance\n4,1,\n");
    assert!(folder.run("info db").contains("build db --refresh"));
    let (_, explanation) = folder.expect(0, &mut folder.command(&format!("{DISTANCE} --explain")));
    assert!(explanation.contains("out of date"), "{explanation}");
    for command in [&format!("{DISTANCE} --method silc"), "render db --quadtree 1 --out map.svg", "bench db --out lab"]
    {
        folder.refuses(command, &["--refresh"]);
    }

    folder.run("build db --refresh");
    assert_eq!(folder.run(&format!("{DISTANCE} --method silc")), "from,to,distance\n1,4,125\n");
    assert!(!folder.run("info db").contains("--refresh"));
    folder.run("verify db");
}

#[test]
fn the_list_of_changes_can_be_applied_again() {
    let folder = indexed_town();
    folder.write("feed.csv", "Road;Weight\r\n2;0\r\n1;-1\r\n").run("roads update db feed.csv");
    let list = folder.run("roads list db");
    assert_eq!(list, format!("{LIST_HEADER}1,1,2,10,\n2,2,3,20,0\n"));
    folder.run("roads reset db");
    assert_eq!(folder.run("roads list db"), LIST_HEADER);
    assert_eq!(folder.run(&format!("{DISTANCE} --method labels")), "from,to,distance\n1,4,35\n");
    folder.write("saved.csv", &list).run("roads update db saved.csv");
    assert_eq!(folder.run("roads list db"), list);
    folder.write("feed.csv", "from,to,weight\n3,1,41\n").run("roads update db feed.csv --reset");
    assert_eq!(folder.run("roads list db"), format!("{LIST_HEADER}3,3,1,40,41\n"));
}

#[test]
fn a_bad_row_is_named_and_no_row_applies() {
    let folder = indexed_town();
    for (row, problem) in [
        ("1,9,5", "9"),
        ("1,4,5", "no road joins 1 and 4"),
        ("2,1,5", "not imported as open from 2 to 1"),
        ("2,3,slow", "slow"),
        ("2,3,1e30", "the weight"),
        (",,5", "names no road"),
        ("2,3", "ends before its weight"),
    ] {
        folder.write("feed.csv", format!("from,to,weight\n1,2,100\n{row}\n"));
        folder.refuses("roads update db feed.csv", &["feed.csv", "line 3", problem]);
    }
    for header in ["road,from,weight", "road,direction,weight"] {
        folder.write("feed.csv", format!("{header}\n4,3,\n")).refuses("roads update db feed.csv", &["which direction"]);
    }
    folder.write("feed.csv", "name,weight\nQuay,5\n").refuses("roads update db feed.csv", &["`from` and `to`"]);
    folder.write("feed.csv", "from,to,weight,back\n3,4,5,6\n").refuses("roads update db feed.csv", &["reverse_weight"]);
}

#[test]
fn a_new_map_keeps_the_objects_or_lists_those_that_do_not_fit() {
    let folder = indexed_town();
    folder.write("new.csv", "source,target,cost,reverse_cost\n1,2,7,7\n2,3,7,7\n3,4,7,7\n");
    let import = "import db new.csv --force --keep-objects";
    folder.refuses(import, &["cafes", "Far", "--skip-unsnapped"]);
    folder.run(&format!("{import} --skip-unsnapped"));
    assert_eq!(
        folder.run("knn db cafes --from 1 -k 5 --attributes note"),
        "from,rank,object,distance,note\n1,1,Aurora,7,\"=1+1, \"\"hot\"\"\"\n1,2,-Bohemia,21,\n"
    );
}

#[test]
fn nearest_lists_are_named_while_they_are_out_of_date() {
    let folder = Folder::with_town();
    folder.run("objects index db cafes -k 2");
    folder.write("feed.csv", "road,weight\n1,\n");
    for line in ["roads update db feed.csv", "knn db cafes --from 1 -k 1 --explain", "objects index db cafes -k 1"] {
        let (_, notes) = folder.expect(0, &mut folder.command(line));
        assert!(notes.contains("out of date") && notes.contains("--refresh"), "{line}: {notes}");
    }
    assert!(folder.expect(0, &mut folder.command("build db --refresh")).1.contains("nearest lists of cafes"));
}

#[test]
#[cfg(target_os = "linux")]
fn readers_pass_a_writer_and_a_second_writer_is_told_of_it_or_waits() {
    let folder = Folder::with_town();
    let writer = silcdb::Database::open(folder.path("db")).unwrap();
    assert_eq!(folder.run("distance db --from 4 --to 2"), "from,to,distance\n4,2,55\n");
    folder.refuses("objects drop db cafes --wait 0.05", &[&format!("id {}", std::process::id()), "--wait"]);
    let mut waiting =
        folder.command("objects drop db cafes --wait 600").stderr(std::process::Stdio::null()).spawn().unwrap();
    drop(writer);
    assert!(waiting.wait().unwrap().success());
    assert_eq!(folder.run("objects list db"), "set,objects\nhotels,2\n");
}

#[test]
fn a_set_keeps_the_type_of_keys_that_it_was_given() {
    let folder = Folder::with_town();
    folder.run("objects add db hotels hotels.csv --replace --keys integer");
    folder.refuses("objects add db hotels cafes.csv", &["line 2", "Aurora", "integer"]);
    folder.refuses("objects add db cafes hotels.csv --keys integer", &["cafes", "text"]);
    folder.run("objects add db inns hotels.csv --keys text");
    assert!(folder.run("knn db inns --from 1 -k 1 --format json").contains("\"7\""));
}
