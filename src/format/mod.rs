//! Profiles, levels, Moving AI files and editors' maps: text in, validated values out.
//!
//! `docs/formats.md` describes each format. Every reader takes UTF-8 or UTF-16 with any line
//! ending, and every error names the file, the line, the column and the cause.

mod document;
// Without an editor's feature, only its syntax is used, to refuse it by name.
#[cfg_attr(not(all(feature = "tiled", feature = "ldtk")), allow(dead_code))]
mod editors;
mod error;
mod files;
mod legend;
mod level;
mod level_file;
mod level_map;
mod level_writer;
mod moving_ai;
mod profile;
mod queries;
mod scenario_entry;
mod text;
mod tokens;

pub use error::FormatError;
pub use level::Level;
pub use profile::Profile;
pub use queries::BenchmarkQuery;

#[cfg(feature = "_plugin")]
pub(crate) use {editors::Drawing, files::Files, level_file::ParsedLevel};

/// The newest format version, which is the one written.
pub const VERSION: u32 = 1;
/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 160 << 20;
/// The deepest nesting of brackets in a RON file.
pub const MAX_NESTING: usize = 32;
