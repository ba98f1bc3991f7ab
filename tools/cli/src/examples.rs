//! The examples that end each command's help.

const EXAMPLES: &[&str] = &[
    "demo town",
    "generate roads --vertices 100000",
    "import malta.silc malta.osm.pbf --profile bike --weight time",
    "import de.silc DE.gr.gz --nodes DE.co.gz",
    "import town.silc edges.csv --nodes nodes.csv",
    "build town.silc labels silc",
    "build town.silc oracle --epsilon 0.1",
    "build country.silc silc --radius 3000 --memory 8GiB --shard 0/16 --out shards",
    "merge country.silc shards",
    "objects add town.silc cafes cafes.csv",
    "objects add malta.silc pharmacies malta.osm.pbf --tag amenity=pharmacy",
    "objects list town.silc cafes --format geojson",
    "distance town.silc --from 12 --to 14.51,35.89",
    "distance town.silc --pairs pairs.csv --method oracle",
    "path town.silc --from 12 --to 345 --format geojson",
    "knn town.silc cafes --from 14.51,35.89 -k 5 --where terrace=yes --attributes name",
    "knn town.silc cafes --queries from.csv -k 10 --cache 5% --stats cost.json --trace pages.csv",
    "range town.silc cafes --from 12 --max 800",
    "join town.silc hotels cafes -k 100",
    "join town.silc hotels cafes --semi --max 500",
    "matrix town.silc hotels cafes",
    "trip town.silc restaurants cinemas --from 12 -k 3",
    "snap town.silc --from 14.51,35.89",
    "sql town.silc \"SELECT object, distance FROM silc_knn('cafes', 12, 5)\"",
    "export town.silc --out tables",
    "render town.silc --set cafes --from 12 -k 5 --out map.svg",
    "bench town.silc --out results --quick",
    "bench town.silc knn cache --out results --seed 7",
    "info town.silc --distortion",
    "verify town.silc",
    "compact town.silc",
    "completions bash",
];

/// Gives a command its examples.
pub fn add_to(command: clap::Command) -> clap::Command {
    let own = EXAMPLES.iter().filter(|example| example.split(' ').next() == Some(command.get_name()));
    let lines: String = own.map(|example| format!("\n  silcdb {example}")).collect();
    command.after_help(format!("Examples:{lines}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_example_parses() {
        for command in crate::definition().get_subcommands() {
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
