//! The examples that end each command's help.

/// Those on `demo.silc` work, in this order, on the database that the first one makes.
const EXAMPLES: &[&str] = &[
    "demo .",
    "generate roads --vertices 100000",
    "import malta.silc malta.osm.pbf --profile bike --weight time",
    "import vans.silc malta.osm.pbf --weight time --overrides vans.csv",
    "import de.silc DE.gr.gz --nodes DE.co.gz",
    "import town.silc edges.csv --nodes nodes.csv",
    "import town.silc edges.csv --turns turns.csv",
    "import town.silc town.gpkg --layer streets --direction-column dir --direction-values F,T,B",
    "import town.silc newer.osm.pbf --force --keep-objects",
    "build town.silc labels silc",
    "build town.silc --refresh",
    "build town.silc oracle --epsilon 0.1",
    "build country.silc silc --radius 3000 --memory 8GiB --shard 0/16 --out shards",
    "merge country.silc shards",
    "distance demo.silc --from 12 --to 2.2,45.1",
    "distance town.silc --pairs pairs.csv --method oracle",
    "path demo.silc --from 12 --to 345 --format geojson",
    "path demo.silc --from 12 --via 1234 --to 345 --roads --also length",
    "path malta.silc --pairs trips.csv --road-attributes name,highway",
    "knn demo.silc hotels --from 1234 -k 3 --towards",
    "knn demo.silc cafes --from 2.2,45.1 -k 5 --where stars=5 --attributes stars",
    "knn town.silc cafes --queries from.csv -k 10 --cache 5% --stats cost.json --trace pages.csv",
    "range demo.silc cafes --from 1234 --max 300",
    "range town.silc cafes --queries homes.csv --max 600 --count",
    "reach demo.silc --from 1234 --max 60",
    "reach demo.silc --from 2.2,45.1 --max 300 --towards --format geojson",
    "join demo.silc hotels cafes -k 100",
    "join demo.silc hotels cafes --semi --max 120",
    "matrix demo.silc hotels cafes",
    "matrix town.silc --sources depots.csv --targets customers.csv",
    "trip demo.silc cafes hotels --from 12 -k 3",
    "snap demo.silc --from 2.2,45.1",
    "sql demo.silc \"SELECT object, distance FROM silc_knn('cafes', 12, 5)\"",
    "export demo.silc --out tables",
    "render demo.silc --set cafes --from 12 -k 5 --out map.svg",
    "render demo.silc --from 1234 --reach 300 --out reach.svg",
    "bench town.silc --out results --quick",
    "bench town.silc knn cache --out seed-7 --seed 7",
    "objects add town.silc cafes cafes.csv",
    "objects add malta.silc pharmacies malta.osm.pbf --tag amenity=pharmacy",
    "objects list demo.silc cafes --format geojson",
    "objects remove demo.silc cafes --id cafe-1 --id cafe-2",
    "objects index demo.silc cafes -k 10",
    "objects drop demo.silc hotels",
    "roads update town.silc closures.csv",
    "roads update town.silc traffic.csv --reset",
    "roads list demo.silc",
    "roads reset demo.silc",
    #[cfg(feature = "cloud")]
    "cloud import scan.silc scan.laz",
    #[cfg(feature = "cloud")]
    "cloud knn scan.silc -k 8 --out nearest.npy",
    #[cfg(feature = "cloud")]
    "cloud knn scan.silc -k 8 --shard 0/16 --out shards",
    #[cfg(feature = "cloud")]
    "cloud range scan.silc --max 0.05",
    #[cfg(feature = "cloud")]
    "cloud merge scan.silc shards --out nearest.npy",
    #[cfg(feature = "cloud")]
    "cloud normals scan.silc -k 16 --out normals.ply",
    #[cfg(feature = "cloud")]
    "cloud denoise scan.silc -k 16 --out smooth.ply",
    #[cfg(feature = "cloud")]
    "cloud resample scan.silc --factor 0.25 --out sparse.ply",
    "info demo.silc --distortion",
    "verify demo.silc",
    "compact demo.silc",
    "completions bash",
];

/// Gives a command and those under it their examples. `words` are those before its name.
pub fn add_to(command: clap::Command, words: &str) -> clap::Command {
    let words = format!("{words}{} ", command.get_name());
    let own = EXAMPLES.iter().filter(|example| example.starts_with(&words));
    let lines: String = own.map(|example| format!("\n  silcdb {example}")).collect();
    command.after_help(format!("Examples:{lines}")).mut_subcommands(|inner| add_to(inner, &words))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_example_parses() {
        let definition = crate::definition();
        for command in definition.get_subcommands().flat_map(|outer| outer.get_subcommands().chain([outer])) {
            assert!(command.get_after_help().unwrap().to_string().contains("silcdb"), "{command}");
        }
        for example in EXAMPLES {
            let (words, quoted) =
                example.split_once(" \"").map_or((*example, None), |(words, quoted)| (words, Some(quoted)));
            let outcome =
                crate::definition().try_get_matches_from(["silcdb"].into_iter().chain(words.split(' ')).chain(quoted));
            assert!(outcome.is_ok(), "{example}: {outcome:?}");
        }
    }
}
