//! The tiles of a layer, in each of Tiled's encodings. They are unpacked as a stream, and never
//! further than the stated size.

use std::io::{self, Read};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::element::Element;
use super::{GID_MASK, without_panics};
use crate::format::FormatError;
use crate::format::editors::sheet::Area;
use crate::format::editors::value::{MAX_COORDINATE, Value};
use crate::grid::MAX_SIDE;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// A rectangle of a layer: all of it, unless the map is infinite.
pub(super) struct Chunk {
    pub area: Area,
    pub data: Value,
    encoding: Encoding,
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Numbers,
    Base64,
    Zlib,
    Gzip,
    Zstd,
}

impl Encoding {
    fn of(element: &Element) -> Result<Self, FormatError> {
        let given = |name| element.get(name).filter(|value| !value.text.is_empty());
        let Some(encoding) = given("encoding").filter(|value| value.text != "csv") else {
            return Ok(Self::Numbers);
        };
        if encoding.text != "base64" {
            return Err(encoding.must_be("csv or base64"));
        }
        let Some(compression) = given("compression") else {
            return Ok(Self::Base64);
        };
        match compression.text.as_str() {
            "zlib" => Ok(Self::Zlib),
            "gzip" => Ok(Self::Gzip),
            "zstd" => Ok(Self::Zstd),
            _ => Err(compression.must_be("zlib, gzip or zstd")),
        }
    }
}

impl Chunk {
    /// The chunks of a tile layer. `finite` is the map's area, unless it is infinite.
    pub fn read_all(layer: &Element, finite: Option<Area>) -> Result<Vec<Self>, FormatError> {
        let tag = match layer {
            Element::Xml(..) => layer.child("data")?,
            Element::Json(_) => None,
        };
        let holder = tag.as_ref().unwrap_or(layer);
        let encoding = Encoding::of(holder)?;
        let chunk = |area, data| Self {
            area,
            data,
            encoding,
        };
        let mut chunks = Vec::new();
        for part in holder.children(&["chunk"], "chunks")? {
            chunks.push(chunk(area(&part, None)?, data(&part)?));
        }
        if chunks.is_empty() {
            let data = data(holder)?;
            if finite.is_some() || !data.text.trim().is_empty() {
                chunks.push(chunk(area(layer, finite)?, data));
            }
        }
        Ok(chunks)
    }

    /// Visits the column, the row and the gid, without its flips, of each tile.
    pub fn for_each_tile(&self, mut visit: impl FnMut(i32, i32, u32)) -> Result<(), FormatError> {
        let count = self.area.tile_count() as usize;
        let mut x = self.area.left;
        let mut y = self.area.top;
        let next = |gid: u32| {
            if gid & GID_MASK != 0 {
                visit(x, y, gid & GID_MASK);
            }
            x += 1;
            if x > self.area.right {
                x = self.area.left;
                y += 1;
            }
        };
        if self.encoding == Encoding::Numbers {
            return self.data.for_each_number(count, next);
        }
        let mut letters = self.data.text.clone();
        letters.retain(|letter| !letter.is_ascii_whitespace());
        let packed = BASE64.decode(letters).map_err(|error| {
            let cause = format!("the layer is not base64: {error}");
            self.data.error(cause)
        })?;
        let found = without_panics(|| read_gids(self.unpacked(&packed)?, count, next))
            .map_err(|cause| self.data.error(cause))?
            .map_err(|error| format!("the layer cannot be unpacked: {error}"))
            .map_err(|cause| self.data.error(cause))?;
        self.data.check_tile_count(found, count)
    }

    fn unpacked<'a>(&self, packed: &'a [u8]) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self.encoding {
            Encoding::Numbers | Encoding::Base64 => Box::new(packed),
            Encoding::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(packed)),
            Encoding::Gzip => Box::new(flate2::bufread::GzDecoder::new(packed)),
            Encoding::Zstd => {
                Box::new(ruzstd::decoding::StreamingDecoder::new(packed).map_err(io::Error::other)?)
            }
        })
    }
}

/// Visits at most `count` gids. Gives their number, or one more if the stream goes on.
fn read_gids(mut stream: impl Read, count: usize, mut visit: impl FnMut(u32)) -> io::Result<usize> {
    const BLOCK: usize = 4096;
    let mut bytes = Vec::new();
    let mut found = 0;
    while found < count {
        let wanted = 4 * BLOCK.min(count - found);
        bytes.clear();
        stream
            .by_ref()
            .take(wanted as u64)
            .read_to_end(&mut bytes)?;
        for &gid in bytes.as_chunks().0 {
            visit(u32::from_le_bytes(gid));
        }
        found += bytes.len() / 4;
        if bytes.len() < wanted {
            return Ok(found);
        }
    }
    // Reading on to the end also checks the checksum.
    Ok(found + stream.read(&mut [0])?)
}

/// The area that an element states. A side that it leaves out is that of `default`.
pub(super) fn area(element: &Element, default: Option<Area>) -> Result<Area, FormatError> {
    let limits = || -MAX_COORDINATE..=MAX_COORDINATE;
    let corner = |name| (element.get(name)).map_or(Ok(0), |value| value.whole(limits()));
    let side = |name, default: Option<u32>| match (element.get(name), default) {
        (None, Some(side)) => Ok(side),
        _ => element.required(name)?.whole(1..=MAX_SIDE),
    };
    let area = Area::new(
        corner("x")?,
        corner("y")?,
        side("width", default.map(Area::width))?,
        side("height", default.map(Area::height))?,
    );
    let checked = area.shape().check();
    checked.map_err(|cause| element.place().error(cause))?;
    Ok(area)
}

/// The oldest encoding has a tag for each tile. That becomes a list of numbers.
fn data(holder: &Element) -> Result<Value, FormatError> {
    let mut data = holder.contents("data");
    if let Element::Xml(node, file) = holder {
        for tile in node.children().filter(|child| child.has_tag_name("tile")) {
            let gid = match Element::Xml(tile, file).get("gid") {
                Some(gid) => gid.whole(0..=u32::MAX)?,
                None => 0,
            };
            data.text += &format!("{gid},");
        }
    }
    Ok(data)
}
