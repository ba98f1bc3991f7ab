//! The properties of a LAS point: those of its format, and those that the file describes in its extra bytes.

use las::point::ScanDirection;
use las::{Header, Point};
use silcdb_cloud::{Property, Scalar};

const DESCRIPTOR_BYTES: usize = 192;

type Getter = Box<dyn Fn(&Point) -> f64>;

#[derive(Default)]
pub struct Fields {
    pub properties: Vec<Property>,
    pub getters: Vec<Getter>,
    /// The names of what cannot be kept.
    pub left_out: Vec<String>,
}

impl Fields {
    pub fn of(header: &Header) -> Self {
        let format = header.point_format();
        let mut fields = Self::default();
        if format.has_color {
            fields.add("red", Scalar::U16, |point| point.color.unwrap_or_default().red);
            fields.add("green", Scalar::U16, |point| point.color.unwrap_or_default().green);
            fields.add("blue", Scalar::U16, |point| point.color.unwrap_or_default().blue);
        }
        if format.has_nir {
            fields.add("nir", Scalar::U16, |point| point.nir.unwrap_or_default());
        }
        fields.add("intensity", Scalar::U16, |point| point.intensity);
        fields.add("return_number", Scalar::U8, |point| point.return_number);
        fields.add("number_of_returns", Scalar::U8, |point| point.number_of_returns);
        fields.add("classification", Scalar::U8, |point| u8::from(point.classification));
        fields.add("synthetic", Scalar::U8, |point| point.is_synthetic);
        fields.add("key_point", Scalar::U8, |point| point.is_key_point);
        fields.add("withheld", Scalar::U8, |point| point.is_withheld);
        fields.add("overlap", Scalar::U8, |point| point.is_overlap);
        fields.add("scan_direction", Scalar::U8, |point| point.scan_direction == ScanDirection::LeftToRight);
        fields.add("edge_of_flight_line", Scalar::U8, |point| point.is_edge_of_flight_line);
        fields.add("scan_angle", Scalar::F32, |point| point.scan_angle);
        fields.add("user_data", Scalar::U8, |point| point.user_data);
        fields.add("point_source_id", Scalar::U16, |point| point.point_source_id);
        if format.is_extended {
            fields.add("scanner_channel", Scalar::U8, |point| point.scanner_channel);
        }
        if format.has_gps_time {
            fields.add("gps_time", Scalar::F64, |point| point.gps_time.unwrap_or_default());
        }
        fields.left_out.extend(format.has_waveform.then(|| "waveform".to_owned()));
        fields.add_extra_bytes(header);
        fields
    }

    fn add<T: Into<f64>>(&mut self, name: &str, scalar: Scalar, get: impl Fn(&Point) -> T + 'static) {
        self.properties.push(Property { name: name.to_owned(), scalar: Some(scalar) });
        self.getters.push(Box::new(move |point| get(point).into()));
    }

    /// The record "Extra Bytes" of LAS 1.4 has a descriptor for each.
    fn add_extra_bytes(&mut self, header: &Header) {
        use Scalar::*;
        const TYPES: [Option<Scalar>; 10] =
            [Some(U8), Some(I8), Some(U16), Some(I16), Some(U32), Some(I32), None, None, Some(F32), Some(F64)];
        let record = header.all_vlrs().find(|record| record.user_id == "LASF_Spec" && record.record_id == 4);
        let available = usize::from(header.point_format().extra_bytes);
        let mut end = 0;
        for descriptor in record.map_or(&[][..], |record| record.data.as_chunks::<DESCRIPTOR_BYTES>().0) {
            let kind = usize::from(descriptor[2]);
            let options = descriptor[3];
            let name = String::from_utf8_lossy(descriptor[4..36].split(|&byte| byte == 0).next().unwrap_or_default());
            let start = end;
            // Type 0 is so many bytes as the options say. Types above 10 are pairs and triples, which are obsolete.
            let scalar = kind.checked_sub(1).and_then(|index| TYPES[index % TYPES.len()]);
            end += if kind == 0 {
                options.into()
            } else {
                scalar.map_or(size_of::<u64>(), Scalar::bytes) * kind.div_ceil(TYPES.len())
            };
            let Some(scalar) = scalar.filter(|_| kind <= TYPES.len() && end <= available) else {
                self.left_out.push(name.into_owned());
                continue;
            };
            let scale = (options & 8 != 0).then(|| F64.read(&descriptor[112..]));
            let offset = (options & 16 != 0).then(|| F64.read(&descriptor[136..]));
            self.add(&name, if scale.or(offset).is_some() { F64 } else { scalar }, move |point| {
                scalar.read(&point.extra_bytes[start..]) * scale.unwrap_or(1.0) + offset.unwrap_or(0.0)
            });
        }
        self.left_out.extend((end < available).then(|| "extra bytes".to_owned()));
    }
}
