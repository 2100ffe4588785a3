use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::document::Step::{Field, Item, Naming};
use super::document::{self, Document, Version};
use crate::decision::{Beliefs, CapacitySpec, Criterion, DecisionError, Disutility};
use crate::grid::{GridError, Mobility, Sight};

/// An agent's attitude to uncertainty, and how it moves: a `.profile.ron` file.
///
/// The default is risk-neutral.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub(crate) capacity: CapacitySpec,
    pub(crate) disutility: Disutility,
    pub(crate) mobility: Mobility,
    pub(crate) sight: Option<Sight>,
    /// Kept so that a clash with a level can name its line.
    pub(crate) source: Option<Arc<Document>>,
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.capacity == other.capacity
            && self.disutility == other.disutility
            && self.mobility == other.mobility
            && self.sight == other.sight
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Profile", default, deny_unknown_fields)]
struct ProfileFile {
    version: Version,
    capacity: CapacitySpec,
    disutility: Disutility,
    #[serde(skip_serializing_if = "is_one", serialize_with = "as_whole")]
    size: f64,
    #[serde(with = "crate::serde_pairs", skip_serializing_if = "Vec::is_empty")]
    terrain: Vec<(char, f64)>,
    #[serde(skip_serializing_if = "String::is_empty")]
    forbidden: String,
    /// 0 stands for none.
    #[serde(skip_serializing_if = "crate::is_default")]
    sight: f64,
    #[serde(skip_serializing_if = "crate::is_default")]
    sees_through_walls: bool,
}

fn is_one(size: &f64) -> bool {
    *size == 1.0
}

fn as_whole<S: serde::Serializer>(size: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u32(*size as u32)
}

impl Default for ProfileFile {
    fn default() -> Self {
        Self::from(&Profile::default())
    }
}

impl From<&Profile> for ProfileFile {
    fn from(profile: &Profile) -> Self {
        let overrides = profile.mobility.overrides().iter();
        Self {
            version: Version,
            capacity: profile.capacity.clone(),
            disutility: profile.disutility.clone(),
            sight: profile.sight.map_or(0.0, |sight| sight.range()),
            sees_through_walls: profile.sight.is_some_and(|sight| sight.is_through_walls()),
            size: profile.mobility.size().into(),
            terrain: overrides
                .clone()
                .filter_map(|&(letter, cost)| Some((letter, cost?)))
                .collect(),
            forbidden: overrides
                .filter(|(_, cost)| cost.is_none())
                .map(|&(letter, _)| letter)
                .collect(),
        }
    }
}

impl ProfileFile {
    fn sight(&self, document: &Document) -> Result<Option<Sight>, FormatError> {
        let sight =
            Sight::new(self.sight).map_err(|cause| document.error(&[Field("sight")], cause))?;
        match (self.sight > 0.0, self.sees_through_walls) {
            (true, true) => Ok(Some(sight.through_walls())),
            (true, false) => Ok(Some(sight)),
            (false, true) => {
                let cause = "`sees_through_walls` needs a `sight` above 0";
                Err(document.error(&[Field("sees_through_walls")], cause))
            }
            (false, false) => Ok(None),
        }
    }

    fn mobility(&self, document: &Document) -> Result<Mobility, FormatError> {
        let size = self.size;
        if size.fract() != 0.0 || size < 0.0 {
            let cause = format!("the size must be a whole number of tiles, not {size}");
            return Err(document.error(&[Field("size")], cause));
        }
        let sized = Mobility::default().with_size(size as u32);
        let mut mobility = sized.map_err(|mut cause| {
            // The cast has cut a huge size short.
            if let GridError::OutOfRange { found, .. } = &mut cause {
                *found = size;
            }
            document.error(&[Field("size")], cause)
        })?;
        for (index, &(letter, cost)) in self.terrain.iter().enumerate() {
            mobility = mobility
                .with_terrain_cost(letter, cost)
                .map_err(|cause| document.error(&[Field("terrain"), Item(index)], cause))?;
        }
        self.forbidden
            .chars()
            .try_fold(mobility, Mobility::forbidding)
            .map_err(|cause| document.error(&[Field("forbidden")], cause))
    }
}

impl Profile {
    /// Refuses numbers that would make the agent seek risk.
    pub fn new(capacity: CapacitySpec, disutility: Disutility) -> Result<Self, DecisionError> {
        capacity.check()?;
        disutility.check()?;
        Ok(Self {
            capacity,
            disutility,
            ..Self::default()
        })
    }

    /// Sets the agent's size and its own terrain costs.
    #[must_use]
    pub fn with_mobility(self, mobility: Mobility) -> Self {
        Self { mobility, ..self }
    }

    /// Gives the agent sight, and so plans that branch. A range of 0 is none.
    #[must_use]
    pub fn with_sight(self, sight: Sight) -> Self {
        Self {
            sight: (sight.range() > 0.0).then_some(sight),
            ..self
        }
    }

    /// Reads a file from disk.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let (name, bytes) = super::text::read(path.as_ref())?;
        Self::from_ron(&name, bytes)
    }

    /// Reads the contents of a file. `name` is for messages.
    pub fn from_ron(name: &str, bytes: impl AsRef<[u8]>) -> Result<Self, FormatError> {
        let (document, file) = Document::parse::<ProfileFile>(name, bytes.as_ref())?;
        file.capacity
            .check()
            .map_err(|cause| capacity_error(&document, &cause))?;
        file.disutility
            .check()
            .map_err(|cause| document.error(&[Field("disutility")], cause))?;
        let mobility = file.mobility(&document)?;
        Ok(Self {
            sight: file.sight(&document)?,
            capacity: file.capacity,
            disutility: file.disutility,
            mobility,
            source: Some(Arc::new(document)),
        })
    }

    /// The text of a file that reads back as this profile.
    pub fn to_ron(&self) -> Result<String, FormatError> {
        document::write(&ProfileFile::from(self), 1)
    }

    /// The recipe for its capacity.
    pub fn capacity(&self) -> &CapacitySpec {
        &self.capacity
    }

    /// Its disutility.
    pub fn disutility(&self) -> &Disutility {
        &self.disutility
    }

    /// Its size and terrain costs.
    pub fn mobility(&self) -> &Mobility {
        &self.mobility
    }

    /// What it sees, if anything.
    pub fn sight(&self) -> Option<Sight> {
        self.sight
    }

    /// How this agent ranks paths under `beliefs`. Fails if the capacity does not fit them.
    pub fn criterion(&self, beliefs: &Beliefs) -> Result<Criterion, FormatError> {
        let capacity = self.capacity.build(beliefs);
        capacity
            .and_then(|capacity| Criterion::new(capacity, self.disutility.clone()))
            .map_err(|cause| match &self.source {
                Some(document) => capacity_error(document, &cause),
                None => FormatError::new("a profile built in code", cause),
            })
    }
}

fn capacity_error(document: &Document, cause: &DecisionError) -> FormatError {
    let capacity = Field("capacity");
    match cause {
        DecisionError::UnknownScenario { name, .. } | DecisionError::DuplicateScenario(name) => {
            document.error(&[capacity, Naming(name)], cause)
        }
        _ => document.error(&[capacity], cause),
    }
}
