use std::path::Path;
use std::sync::Arc;

use super::FormatError;
use super::editors::Drawing;
use super::legend::Legend;
use super::level_file::ParsedLevel;
use super::moving_ai::MapFile;
use super::text::read;
use crate::decision::Beliefs;
use crate::grid::{Grid, GridError, Placement, ScenarioSpec};

/// A map with its scenarios: a `.level.ron` file.
#[derive(Clone, Debug)]
pub struct Level {
    grid: Grid,
    scenarios: Arc<[ScenarioSpec]>,
    beliefs: Beliefs,
    pub(crate) drawing: Option<Drawing>,
    pub(super) warnings: Arc<[FormatError]>,
}

impl PartialEq for Level {
    /// By the map and the scenarios, whatever files they came from.
    fn eq(&self, other: &Self) -> bool {
        self.grid == other.grid && self.scenarios == other.scenarios
    }
}

impl Level {
    /// Checks the scenarios. With none, the level gets one that adds no cost.
    pub fn new(grid: Grid, mut scenarios: Vec<ScenarioSpec>) -> Result<Self, GridError> {
        if scenarios.is_empty() {
            scenarios.push(ScenarioSpec::certain());
        }
        ScenarioSpec::check_all(&scenarios)?;
        Ok(Self {
            grid,
            beliefs: ScenarioSpec::beliefs(&scenarios)?,
            scenarios: scenarios.into(),
            drawing: None,
            warnings: Arc::default(),
        })
    }

    /// Reads a level and the maps that it names from disk, or a bare `.map` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let path = path.as_ref();
        let (name, bytes) = read(path)?;
        let extension = path.extension().unwrap_or_default();
        if extension.eq_ignore_ascii_case("map") {
            return Self::from_map(&name, bytes);
        }
        ParsedLevel::parse(&name, &bytes)?.build(|map| read(&path.with_file_name(map)))
    }

    /// Reads the contents of a level file whose map is given in `Rows`. `name` is for messages.
    pub fn from_ron(name: &str, bytes: impl AsRef<[u8]>) -> Result<Self, FormatError> {
        Self::from_ron_with_maps(name, bytes, |_| {
            Err(std::io::Error::other("only `Rows` can be read here"))
        })
    }

    /// The same for any level. `read_map` is given the path of each map, tileset or other file that
    /// is needed, relative to the level and with `/` between its parts.
    pub fn from_ron_with_maps(
        name: &str,
        bytes: impl AsRef<[u8]>,
        mut read_map: impl FnMut(&str) -> std::io::Result<Vec<u8>>,
    ) -> Result<Self, FormatError> {
        ParsedLevel::parse(name, bytes.as_ref())?.build(|map| match read_map(map) {
            Ok(bytes) => Ok((map.into(), bytes)),
            Err(error) => Err(FormatError::unreadable(map, error)),
        })
    }

    /// Reads the contents of a Moving AI `.map` file, as a level with no threats.
    pub fn from_map(name: &str, bytes: impl AsRef<[u8]>) -> Result<Self, FormatError> {
        let map = MapFile::parse(name, bytes.as_ref())?;
        let refused = |cause| FormatError::new(name, cause);
        let mut grid = Grid::new(map.shape.width(), map.shape.height()).map_err(refused)?;
        map.paint(&mut grid, 0, &Legend::default())?;
        Self::new(grid, Vec::new()).map_err(refused)
    }

    /// The text of a file that reads back as this level, with its map written out in `Rows`.
    ///
    /// Fails if one letter stands for two different terrains.
    pub fn to_ron(&self) -> Result<String, FormatError> {
        super::level_writer::write(self)
    }

    /// The map.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The scenarios; at least one.
    pub fn scenarios(&self) -> &[ScenarioSpec] {
        &self.scenarios
    }

    /// Their names and weights.
    pub fn beliefs(&self) -> &Beliefs {
        &self.beliefs
    }

    /// Where `bevy_ecs_tiled` or `bevy_ecs_ldtk` draws the map, with no anchor and no transform.
    /// `None` unless the map is from one of those editors.
    pub fn placement(&self) -> Option<Placement> {
        self.drawing.map(|drawing| drawing.placement())
    }

    /// What looks wrong in its files, but did not stop it loading: a rule that fits no tile, say.
    pub fn warnings(&self) -> &[FormatError] {
        &self.warnings
    }
}

#[cfg(feature = "_plugin")]
impl Level {
    /// Whether one is a clone of the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.scenarios, &other.scenarios)
    }

    /// False if it has only the scenario that stands in for none.
    pub(crate) fn declares_scenarios(&self) -> bool {
        *self.scenarios != [ScenarioSpec::certain()]
    }
}
