//! `bench` and `--trace`.

use crate::Folder;

/// The series, the case and the page faults of each row.
fn faults(folder: &Folder, name: &str) -> Vec<String> {
    let text = String::from_utf8(folder.read(name)).unwrap();
    text.lines().map(|line| line.split(',').take(3).collect::<Vec<_>>().join(",")).collect()
}

#[test]
fn every_experiment_runs_and_a_seed_gives_the_same_faults_whatever_else_runs() {
    let folder = Folder::new();
    for command in ["generate roads --vertices 400", "import <b>.silc roads.gr --nodes roads.co --page-size 1024"] {
        folder.run(command);
    }
    let (_, said) = folder
        .expect(0, &mut folder.command("bench <b>.silc estimates paths joins knn --out none --quick --queries 2"));
    assert!(said.contains("estimates: skipped; run `silcdb build <b>.silc silc`"), "{said}");
    assert!(said.contains("paths: skipped silc, pcp, hierarchy; run `silcdb build <b>.silc"), "{said}");
    for (sheet, method) in [("paths", "dijkstra"), ("joins-within", "jne"), ("knn-k", "swh")] {
        assert!(faults(&folder, &format!("none/{sheet}.csv")).iter().any(|row| row.starts_with(method)));
    }
    folder.run("build <b>.silc silc --radius 10");
    let (_, said) = folder.expect(0, &mut folder.command("bench <b>.silc refinement joins --out none --quick"));
    assert!(said.contains("refinement: skipped; run `silcdb build <b>.silc silc`, without a radius"), "{said}");
    assert!(said.contains("not compared with the papers") && said.contains("not of this run"), "{said}");
    folder.run("build <b>.silc silc oracle landmarks");
    let before = folder.read("<b>.silc");
    let (_, said) = folder.expect(0, &mut folder.command("bench <b>.silc --out all --quick --queries 3"));
    assert!(
        said.matches("skipped").count() == said.matches("paths: skipped pcp;").count()
            && folder.read("<b>.silc") == before,
        "{said}"
    );
    let report = String::from_utf8(folder.read("all/report.html")).unwrap();
    assert!(
        report.matches("<svg").count() > 50
            && report.contains("seed 1")
            && report.find("The papers' claims") < report.find("<svg")
            && report.contains("<td class=\"yes\">")
            && !report.contains("<b>")
            && !report.contains("NaN")
    );
    assert!(String::from_utf8(folder.read("all/knn-k-rivals-cpu-ms.svg")).unwrap().contains("<title>Against k"));
    for (seed, is_same) in [(1, true), (2, false)] {
        folder.run(&format!("bench <b>.silc cache,paths --out again --quick --queries 3 --seed {seed}"));
        assert_eq!(faults(&folder, "all/cache.csv") == faults(&folder, "again/cache.csv"), is_same);
    }
}

#[test]
fn a_network_of_five_vertices_does_not_trouble_the_experiments() {
    let folder = Folder::with_town();
    folder.run("build db silc");
    folder.run("bench db --out results --quick --queries 2");
    assert_eq!(faults(&folder, "results/wavefront-knn.csv").len(), 5);
}

#[test]
fn a_trace_holds_the_requests_that_the_totals_count() {
    let folder = Folder::with_town();
    folder.write("from.csv", "from\n1\n2\n");
    for flag in ["--cold", "--warm"] {
        folder.run(&format!("knn db cafes --queries from.csv -k 2 --trace trace --stats stats {flag}"));
        let trace = String::from_utf8(folder.read("trace")).unwrap();
        let stats = folder.json("stats");
        assert!(
            trace.starts_with("query,page,part,fault\n1,") && trace.contains("\n2,") && trace.contains(",objects,")
        );
        assert_eq!(stats["page_requests"], trace.lines().count() - 1);
        assert_eq!(stats["page_faults"], trace.matches(",1\n").count());
    }
    for flag in ["--trace db", "--trace -", "--stats -"] {
        folder.expect(2, &mut folder.command(&format!("knn db cafes --from 1 -k 2 {flag}")));
    }
    assert!(folder.run("completions bash").contains("--trace"));
}
