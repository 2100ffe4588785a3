//! Maps from Tiled and LDtk.
//!
//! Each reader turns an editor's files into a [`Sheet`]: one floor of terrain, the objects that
//! mean something to us, and where the editor's usual loader draws it. [`Markers`] then makes
//! links and scenarios of those objects.

mod entry;
#[cfg(any(feature = "tiled", feature = "ldtk"))]
mod json;
#[cfg(feature = "ldtk")]
mod ldtk;
mod marker;
mod markers;
mod sheet;
#[cfg(feature = "tiled")]
mod tiled;
mod value;

pub(super) use entry::{Entry, Rule};
pub(super) use markers::Markers;
pub(crate) use sheet::Drawing;
pub(super) use sheet::{Area, Sheet};
