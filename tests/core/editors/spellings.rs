//! Random maps, written in every way that Tiled writes them, and maps that unpack too far.

use std::collections::BTreeMap;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use bevy_choquet::grid::Tile;
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use serde_json::json;

use super::project::Project;
use crate::fuzzing::mutate;
use crate::random::for_seeds;

const ENCODINGS: [(&str, &str); 6] = [
    ("", ""),
    ("csv", ""),
    ("base64", ""),
    ("base64", "zlib"),
    ("base64", "gzip"),
    ("base64", "zstd"),
];

fn packed(gids: &[u32], compression: &str) -> Vec<u8> {
    let bytes: Vec<u8> = gids.iter().flat_map(|gid| gid.to_le_bytes()).collect();
    match compression {
        "zlib" => {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&bytes).unwrap();
            encoder.finish().unwrap()
        }
        "gzip" => {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&bytes).unwrap();
            encoder.finish().unwrap()
        }
        "zstd" => compress_to_vec(&bytes[..], CompressionLevel::Fastest),
        _ => bytes,
    }
}

/// The left column, the top row and the gids of a square.
type Chunk = (i32, i32, Vec<u32>);

struct Map {
    side: usize,
    is_infinite: bool,
    layers: Vec<Vec<Chunk>>,
}

impl Map {
    fn xml(&self, (encoding, compression): (&str, &str)) -> String {
        let size = format!("width='{0}' height='{0}'", self.side);
        let mut text = String::new();
        for (index, chunks) in self.layers.iter().enumerate() {
            text += &format!(
                "<layer name='{index}' {size}><data encoding='{encoding}' compression='{compression}'>"
            );
            for (x, y, gids) in chunks {
                let each = |write: fn(&u32) -> String| gids.iter().map(write).collect::<Vec<_>>();
                let data = match encoding {
                    "" => each(|gid| format!("<tile gid='{gid}'/>").replace(" gid='0'", ""))
                        .join("\n"),
                    "csv" => each(u32::to_string).join(","),
                    _ => BASE64_STANDARD.encode(packed(gids, compression)),
                };
                text += &if self.is_infinite {
                    format!("<chunk x='{x}' y='{y}' {size}>\n {data}\n</chunk>")
                } else {
                    format!("\n {data}\n")
                };
            }
            text += "</data></layer>";
        }
        let infinite = u8::from(self.is_infinite);
        xml_map(&format!("{size} infinite='{infinite}'"), &text)
    }

    fn json(&self, (encoding, compression): (&str, &str)) -> String {
        let data = |gids: &[u32]| match encoding {
            "base64" => json!(BASE64_STANDARD.encode(packed(gids, compression))),
            _ => json!(gids),
        };
        let side = self.side;
        let mut layers = Vec::new();
        for (index, chunks) in self.layers.iter().enumerate() {
            let mut layer = json!({
                "type": "tilelayer", "name": index.to_string(), "width": side, "height": side,
                "encoding": encoding, "compression": compression,
            });
            if self.is_infinite {
                let chunks = chunks.iter().map(|(x, y, gids)| {
                    json!({"x": x, "y": y, "width": side, "height": side, "data": data(gids)})
                });
                layer["chunks"] = chunks.collect();
            } else {
                layer["data"] = data(&chunks[0].2);
            }
            layers.push(layer);
        }
        let map = json!({
            "orientation": "orthogonal", "width": side, "height": side, "tilewidth": 8,
            "tileheight": 8, "infinite": self.is_infinite, "layers": layers,
            "tilesets": [{"firstgid": 1}],
        });
        map.to_string()
    }

    /// The layer and the gid of the tiles at each place that has any.
    fn tiles(&self) -> BTreeMap<Tile, Vec<(usize, u32)>> {
        let mut tiles: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (layer, chunks) in self.layers.iter().enumerate() {
            for (left, top, gids) in chunks {
                for (index, gid) in gids.iter().enumerate().filter(|(_, gid)| **gid != 0) {
                    let (x, y) = ((index % self.side) as i32, (index / self.side) as i32);
                    let here = tiles.entry(Tile::new(left + x, top + y)).or_default();
                    here.push((layer, gid % (1 << 28)));
                }
            }
        }
        tiles
    }
}

fn xml_map(attributes: &str, layers: &str) -> String {
    let start = "<map orientation='orthogonal' tilewidth='8' tileheight='8'";
    format!("{start} {attributes}><tileset firstgid='1'/>{layers}</map>")
}

fn project(map: String) -> Project {
    let rules = "(Gid(2), 'T'), (Layer(\"1\"), '#'), (Gid(1026), 'G')";
    Project::with_level(&format!("(map: Tiled(file: \"m\", letters: [{rules}]))")).with("m", map)
}

#[test]
fn every_encoding_gives_the_letters_of_the_first_rule() {
    for_seeds(40, |seed, random| {
        let side = random.usize(1..7);
        let is_infinite = seed % 2 == 0;
        let mut layer = || {
            let count = if is_infinite { random.usize(1..4) } else { 1 };
            let chunks = (0..count).map(|_| {
                let [x, y] =
                    [(); 2].map(|()| random.i32(-3..3) * side as i32 * i32::from(is_infinite));
                let gid = |index| match random.choice([0, 0, 0, 1, 2, 1026]).unwrap() {
                    0 if index > 0 => 0,
                    gid => gid.max(1) | (random.u32(..16) << 28),
                };
                (x, y, (0..side * side).map(gid).collect())
            });
            chunks.collect()
        };
        let map = Map {
            side,
            is_infinite,
            layers: vec![layer(), layer()],
        };
        let level = project(map.xml(ENCODINGS[1])).load().unwrap();
        let (tiles, shape) = (map.tiles(), level.grid().shape());
        assert!(tiles.keys().all(|&tile| shape.contains(tile)));
        if is_infinite {
            let (first, last) = (shape.origin(), shape.tiles().last().unwrap());
            for edge in [first, last] {
                assert!(tiles.keys().any(|tile| tile.x == edge.x));
                assert!(tiles.keys().any(|tile| tile.y == edge.y));
            }
        }
        for tile in shape.tiles() {
            let letter = match tiles.get(&tile) {
                None => 'W',
                Some(here) if here.iter().any(|&(_, gid)| gid == 2) => 'T',
                Some(here) if here.iter().any(|&(layer, _)| layer == 1) => '#',
                Some(here) if here.iter().any(|&(_, gid)| gid == 1026) => 'G',
                Some(_) => '.',
            };
            assert_eq!(level.grid().terrain(tile).unwrap().letter(), letter);
        }
        for encoding in ENCODINGS {
            assert_eq!(project(map.xml(encoding)).load().unwrap(), level);
            assert_eq!(project(map.json(encoding)).load().unwrap(), level);
        }
    });
}

fn packed_layer(side: u32, compression: &str, bytes: &[u8]) -> String {
    let data = BASE64_STANDARD.encode(bytes);
    format!(
        "<layer name='1' width='{side}' height='{side}'>\
         <data encoding='base64' compression='{compression}'>§{data}</data></layer>"
    )
}

#[test]
fn a_layer_is_never_unpacked_past_its_size() {
    // A zstd frame of 100,000 blocks, each of 128 KiB of zeros: 13 GB.
    let mut zeros = vec![0x28, 0xB5, 0x2F, 0xFD, 0, 0x38];
    zeros.extend([0x02, 0x00, 0x10, 0].repeat(100_000));
    let small = "width='4' height='4'";
    project(xml_map(small, &packed_layer(4, "zstd", &zeros)))
        .assert_refused("more than the 16 tiles");
    for compression in ["", "zlib", "gzip", "zstd"] {
        for (count, cause) in [(17, "more than the 16 tiles"), (15, "holds 15 tiles")] {
            let layer = packed_layer(4, compression, &packed(&vec![1; count], compression));
            project(xml_map(small, &layer)).assert_refused(cause);
        }
    }
    // The sizes alone refuse this: the layers hold nothing that could be unpacked.
    let layer = packed_layer(8192, "zlib", b"none");
    let layers = layer.replace('§', "").repeat(4) + &layer;
    project(xml_map("width='8192' height='8192'", &layers)).assert_refused("limit of 268435456");
}

#[test]
fn limits_are_named() {
    let too_large = xml_map("width='16384' height='16384'", "");
    project(format!("§{too_large}")).assert_refused("the number of tiles");
    let chunk = |x, mark| format!("<chunk x='{x}' y='0' width='1' height='1'>{mark}1</chunk>");
    let far_apart = format!(
        "<layer><data>{}{}</data></layer>",
        chunk(-1_000_000_000, ""),
        chunk(1_000_000_000, "§")
    );
    project(xml_map("infinite='1'", &far_apart))
        .assert_refused("the width must be from 1 to 16384");
    project(format!("§{}", xml_map("infinite='1'", ""))).assert_refused("has no tiles");

    let groups =
        "<group>".repeat(32) + "§" + &"<group>".repeat(100_000) + &"</group>".repeat(100_032);
    project(xml_map("infinite='1'", &groups)).assert_refused("the limit of 32");
    let attributes: String = (0..2000).map(|number| format!(" a{number}=''")).collect();
    project(format!("<§map{attributes}/>")).assert_refused("the limit of 1024");
    let brackets = "[".repeat(100_000) + &"]".repeat(100_000);
    project(format!("§{{\"a\": {brackets}}}")).assert_refused("`orientation` is missing");
}

#[test]
fn damaged_packed_data_never_panics() {
    let gids: Vec<u32> = (0..256).map(|index| index * index % 7).collect();
    let refused = std::cell::Cell::new(0);
    for_seeds(900, |seed, random| {
        let compression = ["zlib", "gzip", "zstd"][seed as usize % 3];
        let layer = packed_layer(16, compression, &mutate(packed(&gids, compression), random));
        let project = project(xml_map("width='16' height='16'", &layer));
        if project.load().is_err() {
            project.assert_refused("");
            refused.update(|count| count + 1);
        }
    });
    assert!(refused.get() > 600);
}
