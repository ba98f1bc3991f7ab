//! Writes one small map as OpenStreetMap XML, as Overpass JSON and as PBF.

use std::io::Write;

/// Tags are written `key=value,key=value`, and positions in thousandths of a degree.
#[derive(Default)]
pub struct Extract<'a> {
    pub nodes: Vec<(i64, [i64; 2], &'a str)>,
    pub ways: Vec<(i64, Vec<i64>, &'a str)>,
    /// With ways as their members. A restriction lists `from`, then a node or some ways as `via`, then `to`.
    pub relations: Vec<(i64, Vec<i64>, &'a str)>,
}

fn pairs(tags: &str) -> impl Iterator<Item = (&str, &str)> {
    tags.split(',').filter_map(|tag| tag.split_once('='))
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn bytes(field: u64, value: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(value.len() as u64), value].concat()
}

fn packed(field: u64, values: impl Iterator<Item = u64>) -> Vec<u8> {
    bytes(field, &values.flat_map(varint).collect::<Vec<_>>())
}

fn deltas(field: u64, values: impl Iterator<Item = i64>) -> Vec<u8> {
    let steps = values.scan(0, |last, value| Some(value - std::mem::replace(last, value)));
    packed(field, steps.map(|step| (step << 1 ^ step >> 63) as u64))
}

fn blob(kind: &str, data: &[u8]) -> Vec<u8> {
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    zlib.write_all(data).unwrap();
    let blob = [number(2, data.len() as u64), bytes(3, &zlib.finish().unwrap())].concat();
    let header = [bytes(1, kind.as_bytes()), number(3, blob.len() as u64)].concat();
    [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
}

pub fn pbf_header(feature: &str) -> Vec<u8> {
    blob("OSMHeader", &bytes(4, feature.as_bytes()))
}

impl Extract<'_> {
    /// The type, the id and the role of each member of a relation.
    fn members(&self, ids: &[i64], tags: &str) -> Vec<(&'static str, i64, &'static str)> {
        let member = |(index, &id): (usize, &i64)| match index {
            _ if !tags.contains("type=restriction") => ("way", id, ""),
            0 => ("way", id, "from"),
            _ if index + 1 == ids.len() => ("way", id, "to"),
            _ => (if self.ways.iter().any(|way| way.0 == id) { "way" } else { "node" }, id, "via"),
        };
        ids.iter().enumerate().map(member).collect()
    }

    /// With the nodes last, as Overpass writes them.
    pub fn xml(&self) -> String {
        let tags = |tags| pairs(tags).map(|(k, v)| format!("<tag k='{k}' v='{}'/>", v.replace('&', "&amp;"))).collect();
        let mut text = "<?xml version='1.0' encoding='UTF-8'?>\n<osm version='0.6'>\n".to_owned();
        for (id, nodes, own) in &self.ways {
            let nodes: String = nodes.iter().map(|id| format!("<nd ref='{id}'/>")).collect();
            text += &[format!("<way id='{id}'>{nodes}"), tags(own), "</way>\n".to_owned()].concat();
        }
        for (id, members, own) in &self.relations {
            let member = |(kind, id, role)| format!("<member type='{kind}' ref='{id}' role='{role}'/>");
            let members: String = self.members(members, own).into_iter().map(member).collect();
            text += &[format!("<relation id='{id}'>{members}"), tags(own), "</relation>\n".to_owned()].concat();
        }
        for (id, position, own) in &self.nodes {
            let [lon, lat] = position.map(|value| value as f64 / 1e3);
            text += &[format!("<node id='{id}' lat='{lat}' lon='{lon}'>"), tags(own), "</node>\n".to_owned()].concat();
        }
        text + "</osm>\n"
    }

    pub fn json(&self) -> String {
        use serde_json::{Map, Value, json};
        let tags = |tags| pairs(tags).map(|(key, value)| (key.to_owned(), value.into())).collect::<Map<_, _>>();
        let ways = self
            .ways
            .iter()
            .map(|(id, nodes, own)| json!({"type": "way", "id": id, "nodes": nodes, "tags": tags(own)}));
        let relations = self.relations.iter().map(|(id, ways, own)| {
            let members: Value = self
                .members(ways, own)
                .into_iter()
                .map(|(kind, id, role)| json!({"type": kind, "ref": id, "role": role}))
                .collect();
            json!({"type": "relation", "id": id, "members": members, "tags": tags(own)})
        });
        let nodes = self.nodes.iter().map(|(id, position, own)| {
            let [lon, lat] = position.map(|value| value as f64 / 1e3);
            json!({"type": "node", "id": id, "lat": lat, "lon": lon, "tags": tags(own)})
        });
        format!("{:#}", json!({"version": 0.6, "elements": ways.chain(relations).chain(nodes).collect::<Value>()}))
    }

    pub fn pbf(&self) -> Vec<u8> {
        let all =
            self.ways.iter().chain(&self.relations).map(|item| item.2).chain(self.nodes.iter().map(|node| node.2));
        let strings: Vec<&str> =
            ["", "from", "via", "to"].into_iter().chain(all.flat_map(pairs).flat_map(<[_; 2]>::from)).collect();
        let index = |text: &str| strings.iter().position(|string| *string == text).unwrap() as u64;
        let table: Vec<u8> = strings.iter().flat_map(|string| bytes(1, string.as_bytes())).collect();
        let block = |group: Vec<u8>| blob("OSMData", &[bytes(1, &table), bytes(2, &group)].concat());
        let head = |id: i64, tags| {
            let keys = pairs(tags).map(|tag| index(tag.0));
            let values = pairs(tags).map(|tag| index(tag.1));
            [number(1, id as u64), packed(2, keys), packed(3, values)].concat()
        };

        let nodes = || self.nodes.iter();
        let axis = |field, axis: usize| deltas(field, nodes().map(|node| node.1[axis] * 10_000));
        let tags =
            nodes().flat_map(|node| pairs(node.2).flat_map(|(key, value)| [index(key), index(value)]).chain([0]));
        let dense = [deltas(1, nodes().map(|node| node.0)), axis(8, 1), axis(9, 0), packed(10, tags)].concat();
        let ways = (self.ways.iter())
            .flat_map(|(id, nodes, tags)| bytes(3, &[head(*id, tags), deltas(8, nodes.iter().copied())].concat()));
        let relations = self.relations.iter().flat_map(|(id, ways, tags)| {
            let members = self.members(ways, tags);
            let roles = packed(8, members.iter().map(|member| index(member.2)));
            let kinds = packed(10, members.iter().map(|member| u64::from(member.0 == "way")));
            bytes(4, &[head(*id, tags), roles, deltas(9, ways.iter().copied()), kinds].concat())
        });
        [pbf_header("DenseNodes"), block(bytes(2, &dense)), block(ways.collect()), block(relations.collect())].concat()
    }
}
