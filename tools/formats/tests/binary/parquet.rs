//! Parquet and GeoParquet.

use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter};
use parquet::data_type::ByteArray;
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::parser::parse_message_type;
use silcdb::{Coordinates, Object};
use silcdb_formats::network::ImportOptions;

use crate::{File, IN_A_PLANE, ON_THE_GLOBE, assert_survives_damage, plain, wkb};

/// The values of one leaf that are not null, as texts to be parsed or as bytes, and its levels.
#[derive(Clone, Default)]
struct Leaf {
    values: Vec<Vec<u8>>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

fn leaf(values: &[impl AsRef<[u8]>]) -> Leaf {
    Leaf { values: values.iter().map(|value| value.as_ref().to_vec()).collect(), ..Leaf::default() }
}

impl Leaf {
    fn with_levels(self, definitions: &[i16], repetitions: &[i16]) -> Self {
        Self { definitions: definitions.to_vec(), repetitions: repetitions.to_vec(), ..self }
    }

    fn parsed<T: std::str::FromStr<Err: std::fmt::Debug>>(&self) -> Vec<T> {
        self.values.iter().map(|value| str::from_utf8(value).unwrap().parse().unwrap()).collect()
    }

    fn arrays<T: From<ByteArray>>(&self) -> Vec<T> {
        self.values.iter().map(|value| ByteArray::from(value.clone()).into()).collect()
    }

    fn write(&self, writer: &mut ColumnWriter<'_>) {
        let [definitions, repetitions] =
            [&self.definitions[..], &self.repetitions].map(|levels| Some(levels).filter(|levels| !levels.is_empty()));
        let written = match writer {
            ColumnWriter::BoolColumnWriter(writer) => writer.write_batch(&self.parsed(), definitions, repetitions),
            ColumnWriter::Int32ColumnWriter(writer) => writer.write_batch(&self.parsed(), definitions, repetitions),
            ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&self.parsed(), definitions, repetitions),
            ColumnWriter::FloatColumnWriter(writer) => writer.write_batch(&self.parsed(), definitions, repetitions),
            ColumnWriter::DoubleColumnWriter(writer) => writer.write_batch(&self.parsed(), definitions, repetitions),
            ColumnWriter::ByteArrayColumnWriter(writer) => writer.write_batch(&self.arrays(), definitions, repetitions),
            ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
                writer.write_batch(&self.arrays(), definitions, repetitions)
            }
            ColumnWriter::Int96ColumnWriter(_) => panic!("no test writes the obsolete 96-bit type"),
        };
        written.unwrap();
    }
}

fn writer(fields: &str, properties: WriterPropertiesBuilder) -> SerializedFileWriter<Vec<u8>> {
    let schema = parse_message_type(&format!("message table {{ {fields} }}")).unwrap();
    SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties.build())).unwrap()
}

fn in_groups(fields: &str, properties: WriterPropertiesBuilder, groups: &[&[Leaf]]) -> File {
    let mut writer = writer(fields, properties);
    for leaves in groups {
        let mut group = writer.next_row_group().unwrap();
        for leaf in *leaves {
            let mut column = group.next_column().unwrap().unwrap();
            leaf.write(column.untyped());
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    File::new(writer.into_inner().unwrap())
}

fn table(fields: &str, leaves: &[Leaf]) -> File {
    in_groups(fields, WriterProperties::builder(), &[leaves])
}

fn with_metadata(key: &str, value: &str, fields: &str, leaves: &[Leaf]) -> File {
    let entry = KeyValue::new(key.to_owned(), value.to_owned());
    in_groups(fields, WriterProperties::builder().set_key_value_metadata(Some(vec![entry])), &[leaves])
}

/// A file of one column with one page, which is stored as it is given and may say what is not so.
fn one_page(field: &str, compression: Compression, encoding: Encoding, rows: u32, stored: Vec<u8>) -> File {
    const DECLARED_BYTES: usize = 1 << 30;
    let page = Page::DataPage {
        buf: stored.into(),
        num_values: rows,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let mut chunk = TrackedWrite::new(Vec::new());
    SerializedPageWriter::new(&mut chunk).write_page(CompressedPage::new(page, DECLARED_BYTES)).unwrap();
    let chunk = Bytes::from(chunk.into_inner().unwrap());

    let mut writer = writer(field, WriterProperties::builder());
    let metadata = ColumnChunkMetaData::builder(writer.schema_descr().column(0))
        .set_compression(compression)
        .set_num_values(rows.into())
        .set_total_compressed_size(chunk.len() as i64)
        .set_total_uncompressed_size(DECLARED_BYTES as i64);
    let closed = ColumnCloseResult {
        bytes_written: chunk.len() as u64,
        rows_written: rows.into(),
        metadata: metadata.build().unwrap(),
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    let mut group = writer.next_row_group().unwrap();
    group.append_column(&chunk, closed).unwrap();
    group.close().unwrap();
    File::new(writer.into_inner().unwrap())
}

fn usual(properties: WriterPropertiesBuilder) -> File {
    let fields =
        "required int64 source; required binary target (STRING); required float cost; optional double reverse_cost;";
    let first = [leaf(&["1"]), leaf(&["2"]), leaf(&["1.5"]), leaf(&["4"]).with_levels(&[1], &[])];
    let second = [leaf(&["2"]), leaf(&["3"]), leaf(&["2.25"]), Leaf::default().with_levels(&[0], &[])];
    in_groups(fields, properties, &[&first, &second])
}

fn encoded(version: WriterVersion, encoding: Encoding) -> WriterPropertiesBuilder {
    WriterProperties::builder().set_writer_version(version).set_dictionary_enabled(false).set_encoding(encoding)
}

const VERSIONS: [WriterVersion; 2] = [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0];

#[test]
fn edges_are_read_across_row_groups_in_either_version_of_pages() {
    for version in VERSIONS {
        for has_dictionary in [false, true] {
            let properties =
                WriterProperties::builder().set_writer_version(version).set_dictionary_enabled(has_dictionary);
            usual(properties).network(&plain()).assert_is_the_usual();
        }
    }
}

fn each_codec(bytes: &[u8]) -> Vec<(Compression, Vec<u8>)> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    let zstd = ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest);
    let lz4 = lz4_flex::block::compress(bytes);
    let hadoop_block = |bytes: &[u8]| {
        let block = lz4_flex::block::compress(bytes);
        [&(bytes.len() as u32).to_be_bytes()[..], &(block.len() as u32).to_be_bytes(), &block].concat()
    };
    // Brotli's blocks of bytes that are stored as they are, after the bit that gives the size of the window.
    let brotli_block = |(index, bytes): (usize, &[u8])| {
        let header = ((bytes.len() as u32 - 1) << 3 | 1 << 19) << u32::from(index == 0);
        [&header.to_le_bytes()[..3], bytes].concat()
    };
    vec![
        (Compression::UNCOMPRESSED, bytes.to_vec()),
        (Compression::SNAPPY, snap::raw::Encoder::new().compress_vec(bytes).unwrap()),
        (Compression::GZIP(Default::default()), gzip.finish().unwrap()),
        (Compression::ZSTD(Default::default()), zstd),
        (
            Compression::BROTLI(Default::default()),
            bytes.chunks(1 << 16).enumerate().flat_map(brotli_block).chain([3]).collect(),
        ),
        (Compression::LZ4_RAW, lz4.clone()),
        (Compression::LZ4, lz4),
        (Compression::LZ4, bytes.chunks(bytes.len() / 2).flat_map(hadoop_block).collect()),
    ]
}

#[test]
fn every_codec_is_read() {
    for (codec, stored) in each_codec(&[7i32, 8, 9].map(i32::to_le_bytes).concat()) {
        let file = one_page("required int32 id;", codec, Encoding::PLAIN, 3, stored);
        assert_eq!(file.rows().unwrap(), ["id", "7", "8", "9"], "{codec}");
    }
}

#[test]
fn no_codec_unpacks_past_the_memory() {
    let tight = ImportOptions { memory: Some(1 << 20), ..plain() };
    for (codec, stored) in each_codec(&vec![0; 3 << 20]) {
        let file = one_page("required binary geometry;", codec, Encoding::PLAIN, 1, stored);
        file.assert_refused(&tight, &["the pages of its columns", "--memory"]);
    }
}

#[test]
fn delta_encoded_texts_are_read_alone_and_in_lists() {
    let texts: Vec<_> = (0..300).map(|number| format!("{}{number}", "a".repeat(number * 7 % 40))).collect();
    let fields = "optional binary text (STRING); repeated binary texts (STRING);";
    let leaves = [leaf(&texts).with_levels(&[1; 300], &[]), leaf(&texts).with_levels(&[1; 300], &[0; 300])];
    let nulls = [Leaf::default().with_levels(&[0], &[]), Leaf::default().with_levels(&[0], &[0])];
    let expected: Vec<_> = texts.iter().map(|text| format!("{text}|[\"{text}\"]")).collect();
    for version in VERSIONS {
        for encoding in [Encoding::DELTA_LENGTH_BYTE_ARRAY, Encoding::DELTA_BYTE_ARRAY] {
            assert_eq!(
                in_groups(fields, encoded(version, encoding), &[&leaves, &nulls]).rows().unwrap()[1..],
                expected
            );
        }
    }
}

#[test]
fn delta_encoded_texts_cannot_declare_more_than_their_page_holds() {
    // Blocks of 128 values in 4 miniblocks, then the count, and 0 for the first length.
    let header = |count: &[u8]| [&[0x80, 1, 4], count, &[0]].concat();
    let one = header(&[1]);
    let a_trillion = header(&[0x80, 0x80, 0x80, 0x80, 0x80, 0x20]);
    let pages = [
        (Encoding::DELTA_LENGTH_BYTE_ARRAY, a_trillion.clone()),
        (Encoding::DELTA_BYTE_ARRAY, [&a_trillion[..], &one].concat()),
        (Encoding::DELTA_BYTE_ARRAY, [one, a_trillion].concat()),
    ];
    for (encoding, page) in pages {
        let refusal = one_page("required binary id;", Compression::UNCOMPRESSED, encoding, 1, page).rows().unwrap_err();
        assert!(refusal.to_string().contains("row 1: cannot be read: Parquet error: the lengths"), "{refusal}");
    }
}

#[test]
fn the_prefixes_that_a_list_shares_count_as_held() {
    let items = leaf(&vec!["a".repeat(1 << 16); 64]).with_levels(&[1; 64], &[&[0][..], &[1; 63]].concat());
    let properties = encoded(WriterVersion::PARQUET_2_0, Encoding::DELTA_BYTE_ARRAY);
    let file = in_groups("repeated binary geometry;", properties, &[&[items]]);
    file.assert_refused(&ImportOptions { memory: Some(1 << 20), ..plain() }, &["the pages of its columns"]);
}

#[test]
fn values_are_spelled_as_in_a_csv_file() {
    let wide = |number: i128| [[if number < 0 { 0xFF } else { 0 }; 16], number.to_be_bytes()].concat();
    let cases: &[(&str, &[u8], &str)] = &[
        ("boolean a", b"true", "true"),
        ("float a", b"0.1", "0.1"),
        ("double a", b"12", "12"),
        ("int64 a (INTEGER(64,false))", b"-1", "18446744073709551615"),
        ("int32 a (DECIMAL(9,3))", b"-1500", "-1.5"),
        ("binary a (DECIMAL(9,2))", &[0], "0"),
        ("fixed_len_byte_array(32) a (DECIMAL(60,20))", &wide(25 * 10i128.pow(19)), "2.5"),
        ("fixed_len_byte_array(32) a (DECIMAL(60,3))", &wide(-256), "-0.256"),
        ("fixed_len_byte_array(2) a (FLOAT16)", &[0x00, 0x41], "2.5"),
        ("fixed_len_byte_array(16) a (UUID)", &[0x41; 16], "41414141-4141-4141-4141-414141414141"),
        ("int32 a (DATE)", b"18321", "2020-02-29"),
        ("int32 a (DATE)", b"2147483647", "5881580-07-11"),
        ("int32 a (TIME(MILLIS,false))", b"30600000", "08:30:00"),
        ("int64 a (TIMESTAMP(MICROS,false))", b"1577923200000000", "2020-01-02"),
        ("int64 a (TIMESTAMP(NANOS,false))", b"-500000000", "1969-12-31 23:59:59.5"),
        ("int64 a (TIMESTAMP(MILLIS,true))", b"1600000000000", "2020-09-13 12:26:40+00:00"),
    ];
    for (field, value, spelled) in cases {
        assert_eq!(table(&format!("required {field};"), &[leaf(&[value])]).rows().unwrap(), ["a", spelled], "{field}");
    }
}

const TAGS: &str = "optional group tags (MAP) {
    repeated group key_value { required binary key (STRING); optional binary value (STRING); }
}";

/// Two rows, of which the first has a key without a value, and the second no map.
fn tags() -> [Leaf; 2] {
    let keys = leaf(&["name", "oneway"]).with_levels(&[2, 2, 0], &[0, 1, 0]);
    [keys, leaf(&["yes"]).with_levels(&[2, 3, 0], &[0, 1, 0])]
}

#[test]
fn structs_lists_and_maps_become_columns() {
    let fields = format!(
        "required group name {{ required binary main (STRING); }}
         required group ids (LIST) {{ repeated group list {{ required int64 element; }} }}
         {TAGS}"
    );
    let leaves = [[leaf(&["a", "b"]), leaf(&["1", "2"]).with_levels(&[1, 1, 0], &[0, 1, 0])], tags()].concat();
    assert_eq!(table(&fields, &leaves).rows().unwrap(), ["name.main|ids|tags", r#"a|[1,2]|{"oneway":"yes"}"#, "b||"]);
}

#[test]
fn pandas_keeps_an_index_and_the_unit_of_durations_in_the_metadata() {
    let rows = |name: &str, stop: i64| {
        let index =
            format!(r#"{{"index_columns":[{{"kind":"range","name":{name},"start":10,"stop":{stop},"step":5}}]}}"#);
        with_metadata("pandas", &index, "required int64 vertex;", &[leaf(&["1", "2"])]).rows().unwrap()
    };
    assert_eq!(rows("\"id\"", 16), ["vertex|id", "1|10", "2|15"]);
    assert_eq!(rows("null", 16), ["vertex", "1", "2"]);
    // Rows have been filtered out since pandas wrote it.
    assert_eq!(rows("\"id\"", 100), ["vertex", "1", "2"]);

    let unnamed = table("required int64 vertex; required int64 __index_level_0__;", &[leaf(&["2"]), leaf(&["9"])]);
    assert_eq!(unnamed.objects(ON_THE_GLOBE).unwrap(), [Object::new(1, 2)]);

    let types = r#"{"columns":[{"field_name":"time","numpy_type":"timedelta64[ms]"}]}"#;
    let fields = "required int64 source; required int64 target; required int64 time;";
    let network =
        with_metadata("pandas", types, fields, &["1", "2", "1500"].map(|value| leaf(&[value]))).network(&plain());
    assert_eq!(network.between(1, 2)[0], Some(1500.0));
    network.assert_noted("The durations in `time` are read as numbers of milliseconds.");
}

fn geoparquet(description: &str, fields: &str, leaves: &[Leaf]) -> File {
    let geo = format!(r#"{{"primary_column":"shape","columns":{{"shape":{{{description}}}}}}}"#);
    with_metadata("geo", &geo, &format!("required binary shape; {fields}"), leaves)
}

#[test]
fn geoparquet_is_in_degrees_unless_it_says_otherwise() {
    let lines = leaf(&[wkb(&[[10.0, 0.0], [11.0, 0.0]]), wkb(&[[11.0, 0.0], [11.0, 2.0]])]);
    let roads = |description: &str| geoparquet(description, TAGS, &[&[lines.clone()][..], &tags()].concat());
    roads(r#""encoding":"WKB""#).network(&plain()).assert_spans_a_degree();
    let projected = roads(r#""crs":{"type":"ProjectedCRS","base_crs":{"type":"GeographicCRS"}}"#).network(&plain());
    assert_eq!(projected.info.coordinates, Some(Coordinates::Planar));
    // The map of tags makes the first road one-way.
    assert_eq!([projected.between(1, 2), projected.between(2, 3)], [[Some(1.0), None], [Some(2.0); 2]]);
    roads(r#""encoding":"linestring""#).assert_refused(&plain(), &["GeoArrow", "WKB"]);

    let cafes = geoparquet("", "required double id;", &[leaf(&[wkb(&[[10.005, 50.0]])]), leaf(&["7"])]);
    assert_eq!(cafes.objects(ON_THE_GLOBE).unwrap(), [Object::new(7, [10.005, 50.0])]);
    assert!(cafes.objects(IN_A_PLANE).unwrap_err().problem().contains("longitude and latitude"));
}

#[test]
fn texts_fields_nesting_and_rows_keep_within_the_limits() {
    let problem = |file: File| file.rows().unwrap_err().problem().to_owned();
    let empty = |fields: &str| in_groups(fields, WriterProperties::builder(), &[]);
    assert!(problem(table("required binary id;", &[leaf(&["a".repeat(17 << 20)])])).contains("limit of 16 MiB"));
    assert!(problem(empty(&"required int32 a;".repeat(5001))).contains("limit of 5000"));
    let nested = format!("{}required int32 a;{}", "required group a {".repeat(101), "}".repeat(101));
    assert!(problem(empty(&nested)).contains("100 levels"));

    // One run of definition levels makes a billion nulls.
    let nulls = vec![6, 0, 0, 0, 0x80, 0x80, 0x80, 0x80, 0x08, 0];
    let endless = one_page("optional int32 id;", Compression::UNCOMPRESSED, Encoding::PLAIN, 1 << 30, nulls);
    assert!(problem(endless).contains("500 times its size"));
}

#[test]
fn damage() {
    for version in VERSIONS {
        let properties = WriterProperties::builder().set_writer_version(version);
        let file = usual(properties.set_dictionary_enabled(version == WriterVersion::PARQUET_1_0));
        assert_survives_damage(&file.bytes(), false, |bytes| File::new(bytes));
    }
}
