//! The readers of point clouds.

use las::point::Format;
use silcdb_formats::cloud::PointFile;

/// The names of the properties, and the rows.
fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<(String, Vec<Vec<f64>>), String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let mut file = PointFile::open(&path, &Default::default()).map_err(|error| error.to_string())?;
    let mut rows = Vec::new();
    while let Some((position, values)) = file.next_point().map_err(|error| error.to_string())? {
        rows.push([&position, values].concat());
    }
    Ok((Vec::from_iter(file.properties.iter().map(|property| &*property.name)).join(" "), rows))
}

const ROWS: [[f64; 4]; 2] = [[500000.125, 4000000.001, -1.5, 7.0], [1.0, 2.0, 3.25, 255.0]];

fn ply(format: &str, vertices: usize) -> Vec<u8> {
    let header = format!(
        "ply\r\nformat {format} 1.0\r\ncomment é\r\nelement camera 1\nproperty short focus\nelement vertex {vertices}\n\
         property uchar red_(1)\nproperty double x\nproperty double y\nproperty list uchar int seen\nproperty float z\n\
         element face 1\nproperty list uchar short vertex_indices\nend_header\n"
    );
    if format == "ascii" {
        return (header + "35\n7 500000.125 4000000.001 1 9 -1.5\n\n255 1 2 1 9 3.25\n2 0 1\n").into_bytes();
    }
    let mut fields = vec![35i16.to_le_bytes().to_vec()];
    for [x, y, z, red] in ROWS {
        fields.extend([vec![red as u8], x.to_le_bytes().into(), y.to_le_bytes().into(), vec![1], vec![9, 0, 0, 0]]);
        fields.push((z as f32).to_le_bytes().into());
    }
    fields.extend([vec![2], vec![0, 0], vec![1, 0]]);
    if format == "binary_big_endian" {
        fields.iter_mut().for_each(|field| field.reverse());
    }
    [header.into_bytes(), fields.concat()].concat()
}

#[test]
fn ply_is_read_in_all_encodings_and_its_counts_are_checked() {
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        let whole = ply(format, 2);
        assert_eq!(read("a.ply", &whole), Ok(("red_(1)".into(), ROWS.map(Vec::from).into())), "{format}");
        assert!((0..whole.len() - 1).all(|length| read("a.ply", &whole[..length]).is_err()), "{format}");
        for false_count in [0, 1, 3, usize::MAX] {
            assert!(read("a.ply", ply(format, false_count)).is_err(), "{format} {false_count}");
        }
    }
}

#[test]
fn a_float_in_text_is_that_float_unless_it_would_lose_digits() {
    let text = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nend_header\n0.1 500000.1 0.123456789012\n";
    assert_eq!(read("a.ply", text).unwrap().1, [[f64::from(0.1f32), 500000.1, 0.123456789012]]);
}

#[test]
fn text_is_read_as_people_save_it() {
    for (name, property, text) in [
        ("a.xyz", "column_4", "500000.125 4000000.001\t-1.5  7\r\n\r\n1 2 3.25 255"),
        ("a.xyz", "column_4", "500000,125 4000000,001 -1,5 7\n1 2 3,25 255\n"),
        ("a.csv", "column_4", "\u{feff}500000.125, 4000000.001, -1.5, 7,\n1,2,3.25,255,\n,,,,\n"),
        ("a.pts", "intensity", "1\n500000.125 4000000.001 -1.5 7\n1\n1 2 3.25 255\n"),
        ("a.asc", "R", "//R;X;Y;Z\n2\n7;500000,125;4000000,001;-1,5\n255;1;2;3,25\n"),
        (
            "a.txt",
            "id",
            "# columns: id northing easting elevation\n# units: m\n7 4000000.001 500000.125 -1.5\n255 2 1 3.25\n",
        ),
        ("a.asc", "Scalar field", "//X Y Z Scalar field\n500000.125 4000000.001 -1.5 7\n1 2 3.25 255\n"),
        ("a.xyz", "column_4", "# the x y z of a scan\n500000.125 4000000.001 -1.5 7\n1 2 3.25 255\n"),
        ("a.txt", "i", "x y z i\n500000.125 4000000.001 -1.5 7\n1 2 3.25 255\n"),
        ("a.csv", "i", "name,i,Northing,Easting,Elevation\na,7,4000000.001,500000.125,-1.5\nb,255,2,1,3.25\n"),
    ] {
        assert_eq!(read(name, text), Ok((property.into(), ROWS.map(Vec::from).into())), "{text}");
    }
    for (text, part) in [
        ("1 2 3\n4 5", "line 2: the line has 2 values"),
        ("1 2 3\n4 5 six", "`six` is no number"),
        ("1 2\n", "three numbers"),
        ("3\n1 2 3\n", "2 points short"),
        ("1\n1 2 3\n4 5 6\n", "more points"),
        ("x,y\n1,2\n", "no column is named `z`"),
        ("x,y,z,i\n1,2,3,4\n1,2,3", "too few cells"),
        ("ASTM-E57", "convert it"),
    ] {
        let message = read("a.xyz", text).unwrap_err();
        assert!(message.contains(part), "{message}");
    }
}

/// Its points have one extra value, which is stored in tenths.
fn las(format: u8, is_compressed: bool, count: u16) -> Vec<u8> {
    let mut builder = las::Builder::from((1, if format < 6 { 2 } else { 4 }));
    builder.point_format = Format { is_compressed, extra_bytes: 2, ..Format::new(format).unwrap() };
    builder.transforms.y.offset = 4e6;
    let mut data = vec![0; 192];
    data[2..10].copy_from_slice(b"\x03\x08echoes");
    data[112..120].copy_from_slice(&0.1f64.to_le_bytes());
    builder.vlrs.push(las::Vlr { user_id: "LASF_Spec".into(), record_id: 4, description: String::new(), data });
    let mut writer = las::Writer::new(std::io::Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
    for number in 0..count {
        let point = las::Point {
            x: number.into(),
            y: 4e6 + f64::from(number.wrapping_mul(number)) / 8.0,
            color: Some(las::Color::new(number, 2, 3)),
            gps_time: Some(1e9),
            extra_bytes: vec![20, 0],
            ..Default::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

#[test]
fn las_and_laz_are_read_and_their_counts_are_checked() {
    for (format, count_offsets) in [(3, &[107][..]), (7, &[247, 107])] {
        for (is_compressed, count) in [(false, 100), (true, 100), (true, 50_000), (true, 50_003)] {
            let whole = las(format, is_compressed, count);
            let (names, rows) = read("a.las", &whole).unwrap();
            assert!(names.starts_with("red green blue intensity") && names.ends_with("gps_time echoes"), "{names}");
            assert_eq!(rows.len(), usize::from(count));
            assert!(
                rows[3].starts_with(&[3.0, 4000001.125, 0.0, 3.0, 2.0, 3.0]) && rows[3].ends_with(&[1e9, 2.0]),
                "{:?}",
                rows[3]
            );
            assert!([10, 300, whole.len() - 30].iter().all(|&length| read("a.las", &whole[..length]).is_err()));
            for false_count in [u32::from(count) - 2, u32::from(count) + 2, u32::MAX] {
                let mut bytes = whole.clone();
                for offset in count_offsets {
                    bytes[*offset..][..4].copy_from_slice(&false_count.to_le_bytes());
                    assert!(read("a.las", &bytes).is_err(), "{format} {is_compressed} {false_count} {offset}");
                }
            }
        }
    }
}
