//! Edge lists without a header, and TNTP.

use silcdb_formats::network::{ImportOptions, Measure};

use crate::{Network, assert_refused, file, plain, with_nodes};

const LINKS: &str = "<NUMBER OF ZONES> 1\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n\
    ~\tInit node\tTerm node\tCapacity\tLength\tFree Flow Time\tB\tPower\t;\n\
    \t1\t2\t900\t6\t2.5\t0.15\t4\t;\n\t2\t3\t900\t4\t1.5\t0.15\t4\t;\n";

/// A text with each line ending, in UTF-8 and UTF-16, with and without a byte-order mark.
fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for ending in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{FEFF}"] {
            let text = format!("{mark}{}", text.replace('\n', ending));
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.trim_end().into());
            files.push(text.into_bytes());
        }
    }
    files
}

#[test]
fn a_snap_list_counts_edges_and_its_comment_gives_the_direction() {
    let edges = "# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t3\n";
    let directed = Network::read(format!("# Directed graph: roads.txt\n{edges}"), &plain());
    assert_eq!((directed.between(0, 3), directed.info.unit_name.as_deref()), ([Some(3.0), None], Some("edges")));
    let undirected = Network::read(format!("# Undirected graph: roads.txt\n{edges}"), &plain());
    assert_eq!(undirected.between(0, 3), [Some(3.0); 2]);
}

#[test]
fn a_list_without_weights_is_measured_between_its_nodes() {
    let nodes = file("0 0 0\n1 300 400\n2 300 500\n");
    assert_eq!(Network::read("0 1\n1 2\n", &with_nodes(&nodes)).between(0, 2), [Some(600.0), None]);
}

#[test]
fn networkx_writes_a_weight_or_a_dictionary() {
    assert_eq!(Network::read("a b 1.5\nb c 2\n", &plain()).between("a", "c"), [Some(3.5), None]);
    let edges = "1 2 {'name': \"St Ann's, {East}\", 'weight': 1.5}\n2 3 {'weight': 2, 'osmid': [7, 8]}\n";
    assert_eq!(Network::read(edges, &plain()).between(1, 3), [Some(3.5), None]);
    assert_refused(format!("{edges}3 4 {{}}\n"), &plain(), &["line 3", "`weight` is empty"]);
}

#[test]
fn an_edge_list_reads_the_same_however_it_was_saved() {
    let edges = "% roads\n1 2 1.5\n2 3 2.25\n\n3 4 4\n";
    let separated = ["  ", "\t", ",", ";", "|"].map(|separator| edges.replace(' ', separator));
    for text in separated.into_iter().chain([edges.replace(' ', ";").replace('.', ",")]) {
        for saved in as_people_save(&text) {
            assert_eq!(Network::read(saved, &plain()).between(1, 4), [Some(7.75), None], "{text:?}");
        }
    }
}

#[test]
fn a_list_that_is_no_edge_list_is_refused() {
    assert_refused(format!("{}1 2\n", "1 2 3\n".repeat(9)), &plain(), &["line 10", "form of the first lines"]);
    assert_refused("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", &plain(), &["Matrix Market"]);
}

#[test]
fn tntp_links_have_a_length_and_a_time() {
    let nodes = file("Node\tX\tY\t;\n1\t0\t0\t;\n2\t5000\t0\t;\n3\t5000\t4000\t;\n");
    let network = Network::read(LINKS, &with_nodes(&nodes));
    assert_eq!((network.between(1, 3), network.info.bounds[1]), ([Some(10.0), None], [5000.0, 4000.0]));
    assert_eq!(network.warnings(), "");
    let timed = Network::read(LINKS, &ImportOptions { weight: Some(Measure::Time), ..plain() });
    assert_eq!(timed.between(1, 3), [Some(4.0), None]);
}

#[test]
fn tntp_reads_the_same_however_it_was_saved() {
    for text in [LINKS.to_owned(), LINKS.replace('\t', "  "), LINKS.replace("\t;", ";"), LINKS.replace(';', "")] {
        for saved in as_people_save(&text) {
            assert_eq!(Network::read(saved, &plain()).between(1, 3), [Some(10.0), None], "{text:?}");
        }
    }
}

#[test]
fn tntp_metadata_is_held_against_the_links() {
    assert_refused(LINKS.replace("LINKS> 2", "LINKS> 3"), &plain(), &["2 links and declares 3"]);
    assert_refused(format!("{LINKS}3 4 900 ;\n"), &plain(), &["line 9", "malformed"]);
    assert!(Network::read(LINKS.replace("NODE> 1", "NODE> 2"), &plain()).warnings().contains("through a zone"));
}

#[test]
fn overpass_json_reads_the_same_however_it_was_saved() {
    let answer = "{\n\"elements\": [\n{\"type\": \"node\", \"id\": 1, \"lat\": 0, \"lon\": 0},\n\
        {\"type\": \"node\", \"id\": 2, \"lat\": 0, \"lon\": 0.001},\n\
        {\"type\": \"way\", \"id\": 3, \"nodes\": [1, 2], \"tags\": {\"highway\": \"service\", \"name\": \"Süd\"}}\n]}\n";
    for saved in as_people_save(answer) {
        assert_eq!(Network::read(saved, &plain()).between(1, 2), [Some(111.2); 2]);
    }
}

#[test]
fn shapes_that_networkx_only_describes_are_left_out() {
    for shape in ["<LINESTRING (10 50, 10.001 50)>", "<LINESTRING (10 50, 10.0...>", "'LINESTRING (10 50, 10.001 50)'"]
    {
        let edges = format!("1 2 {{'length': 3}}\n2 3 {{'geometry': {shape}, 'length': 4}}\n");
        assert_eq!(Network::read(edges, &plain()).between(1, 3), [Some(7.0), None], "{shape}");
    }
}

#[test]
fn further_fields_are_passed_over_where_the_file_is_surely_an_edge_list() {
    assert_eq!(Network::read("% sym positive\n1 2 3 1082040961\n", &plain()).between(1, 2), [Some(3.0); 2]);
    // Under another name, its first field would count the lines as that of a `.cedge` file does.
    let path = tempfile::NamedTempFile::with_suffix(".edgelist").unwrap();
    std::fs::write(&path, "0 1 2 7.5\n1 2 3 7.5\n").unwrap();
    assert_eq!(Network::open(path.path(), &plain()).between(0, 2), [Some(5.0), None]);
}

#[test]
fn a_tntp_header_may_not_contradict_the_order_of_its_columns() {
    assert_refused(LINKS.replace("Length\tFree Flow Time", "Free Flow Time\tLength"), &plain(), &["other way round"]);
}
