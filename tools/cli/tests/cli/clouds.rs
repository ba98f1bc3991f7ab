//! Point clouds.

use crate::Folder;

/// With four points on a line as `db`.
fn line() -> Folder {
    let folder = Folder::new();
    folder.write("line.csv", "x,y,z,red\n0,0,0,10\n7,0,0,20\n1,0,0,30\n3,0,0,40\n").run("cloud import db line.csv");
    folder
}

#[test]
fn neighbours_come_as_rows_as_an_array_and_from_shards() {
    let folder = line();
    let nearest = "point,rank,neighbour,distance\n0,1,2,1\n2,1,0,1\n3,1,2,2\n1,1,3,4\n";
    assert_eq!(folder.run("cloud knn db -k 1 --stats cost.json --method locality"), nearest);
    assert_eq!(folder.json("cost.json")["page_faults"], 1);
    assert_eq!(folder.run("cloud range db --max 1"), "point,neighbour,distance\n0,2,1\n2,0,1\n");
    folder.run("cloud knn db -k 99 --out all.npy");
    let array = folder.read("all.npy");
    assert!(String::from_utf8_lossy(&array[..128]).contains("'shape': (4, 3)"));
    assert_eq!(array[128..], *[2u32, 3, 1, 3, 2, 0, 0, 3, 1, 2, 0, 1].map(u32::to_le_bytes).as_flattened());

    folder.run("cloud knn db -k 1 --shard 1/2 --out shards");
    folder.refuses("cloud merge db shards", &["shard 0 of 2"]);
    folder.run("cloud knn db -k 1 --shard 0/2 --out shards");
    folder.run("cloud merge db shards --out rows.csv");
    assert_eq!(folder.read("rows.csv"), nearest.as_bytes());
}

#[test]
fn what_is_written_can_be_imported_with_its_properties() {
    let folder = line();
    for (command, points, properties) in [
        ("normals db", 4, &["nx", "ny", "nz", "red"][..]),
        ("denoise db --filter mollify", 4, &["nx", "ny", "nz", "red"]),
        ("denoise db", 4, &["red"]),
        ("resample db --factor 2.5", 10, &["red"]),
    ] {
        folder.run(&format!("cloud {command} --out out.ply"));
        assert_eq!(folder.read("out.ply").last(), Some(&40));
        folder.run("cloud import again out.ply --force");
        folder.write("info.json", folder.run("info again --format json"));
        let info = folder.json("info.json");
        assert_eq!(info["points"], points);
        assert_eq!(info["properties"], serde_json::json!(properties));
    }
    let before = folder.read("out.ply");
    folder.expect(2, &mut folder.command("cloud normals db --out out.ply --stats ./out.ply"));
    folder.refuses("cloud resample db --factor 0 --out out.ply", &["the factor is 0"]);
    assert_eq!(folder.read("out.ply"), before);
}

#[test]
fn repeated_points_are_mentioned_and_placeholders_are_not_taken_for_normals() {
    let folder = Folder::new();
    folder.write("scan.xyzn", "0 0 0 0 0 0\n0 0 0 0 0 0\n1 0 0 0 0 0\n0 1 0 0 0 0\n").run("cloud import db scan.xyzn");
    let (_, notes) = folder.expect(0, &mut folder.command("cloud denoise db --filter mollify --out out.ply"));
    assert!(notes.contains("50% of the points have an equal one"), "{notes}");
    assert!(folder.read("out.ply").ends_with(&1f32.to_le_bytes()));
}

#[test]
fn clouds_and_roads_are_told_apart() {
    let folder = line();
    for command in
        ["distance db --from 1 --to 2", "build db labels", "objects list db", "compact db", "sql db SELECT(1)"]
    {
        folder.refuses(command, &["holds a point cloud"]);
    }
    folder.refuses("bench db knn --out results", &["knn", "road"]);
    folder.refuses("cloud import db line.csv", &["--force"]);
    folder
        .write("bad.xyz", "1 2 3\n4 nan 6\n")
        .refuses("cloud import db bad.xyz --force", &["bad.xyz, line 2", "not finite"]);
    folder.run("verify db");
    assert!(folder.run("render db").contains("<path"));

    let town = Folder::with_town();
    town.refuses("cloud knn db -k 1", &["holds a road network"]);
    town.refuses("bench db cloud-k --out results", &["cloud-k", "point cloud"]);
}

#[test]
fn the_experiments_compare_the_methods() {
    let folder = Folder::new();
    let rows: String = (0..1500).map(|n| format!("{} {} {}\n", n % 37, n * n % 101, n % 3)).collect();
    folder.write("scan.xyz", rows).run("cloud import db scan.xyz");
    folder.run("bench db --quick --out results");
    for name in ["bucket", "cache", "k", "size"] {
        let sheet = String::from_utf8(folder.read(&format!("results/cloud-{name}.csv"))).unwrap();
        assert!(
            ["distance_sensitivity", "\nlocality,", "\nbest-first,"].iter().all(|part| sheet.contains(part)),
            "{sheet}"
        );
    }
}
