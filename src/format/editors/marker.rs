//! An object or an entity that stands for a threat, a suspect, a scenario or a link.

use std::sync::Arc;

use super::value::{Place, Tags, Value};
use crate::format::FormatError;
use crate::format::scenario_entry::check_reach;
use crate::grid::{Falloff, Grid, GridError, MAX_COST, ThreatSpec, Tile};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Threat,
    Suspect,
    Scenario,
    Link,
}

impl Kind {
    /// The kind of a Tiled class or an LDtk identifier.
    pub fn of(class: &str) -> Option<Self> {
        match class.to_ascii_lowercase().as_str() {
            "threat" => Some(Self::Threat),
            "suspect" => Some(Self::Suspect),
            "scenario" => Some(Self::Scenario),
            "link" => Some(Self::Link),
            _ => None,
        }
    }

    fn properties(self) -> &'static [&'static str] {
        match self {
            Self::Threat => &["radius", "peak", "falloff", "line_of_sight", "scenario"],
            Self::Suspect => &[
                "radius",
                "peak",
                "falloff",
                "line_of_sight",
                "name",
                "weight",
            ],
            Self::Scenario => &["name", "weight"],
            Self::Link => &["to", "to_floor", "cost", "one_way", "name", "closed_in"],
        }
    }
}

/// The far end of a link.
pub(super) enum Target {
    /// A column and a row. The floor is the link's own, unless `to_floor` is set.
    Tile(Tile),
    /// The id of an LDtk entity.
    Entity(Value),
}

pub(super) struct Marker {
    pub kind: Kind,
    pub place: Place,
    /// The name of a Tiled object.
    pub name: String,
    pub at: Tile,
    pub to: Option<Target>,
    /// Its own properties, then those that it inherits.
    pub tags: Vec<Arc<Tags>>,
}

/// LDtk may capitalise a name, and Tiled allows spaces, so `Line of sight` is `line_of_sight`.
pub(super) fn is_spelling_of(typed: &str, name: &str) -> bool {
    let letters = |text| str::chars(text).filter(|letter| !matches!(letter, '_' | ' ' | '-'));
    letters(typed)
        .map(|letter| letter.to_ascii_lowercase())
        .eq(letters(name))
}

impl Marker {
    pub fn error(&self, cause: impl ToString) -> FormatError {
        self.place.error(cause)
    }

    fn values(&self) -> impl Iterator<Item = &Value> {
        self.tags.iter().flat_map(|tags| tags.properties.values())
    }

    /// A property that is set and not blank.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let value = self
            .values()
            .find(|value| is_spelling_of(&value.name, name));
        value.filter(|value| !value.text.trim().is_empty())
    }

    pub fn needs(&self, what: &str) -> FormatError {
        self.error(format!(
            "a {:?} needs {what}; if this is the game's own, put `objects: false` in the level's map",
            self.kind
        ))
    }

    fn required(&self, name: &str) -> Result<&Value, FormatError> {
        let missing = || self.needs(&format!("the property `{name}`"));
        self.get(name).ok_or_else(missing)
    }

    pub fn name(&self) -> &str {
        self.get("name")
            .map_or(&self.name, |name| &name.text)
            .trim()
    }

    pub fn required_name(&self) -> Result<&str, FormatError> {
        match self.name() {
            "" => Err(self.needs("a name")),
            name => Ok(name),
        }
    }

    pub fn flag(&self, name: &str) -> Result<bool, FormatError> {
        self.get(name).map_or(Ok(false), Value::flag)
    }

    /// A weight or a cost, which is 1 unless it is set.
    pub fn amount(&self, name: &str) -> Result<f64, FormatError> {
        self.get(name)
            .map_or(Ok(1.0), |value| value.within(0.0, MAX_COST))
    }

    /// The names that a property lists, with commas between them.
    pub fn names(&self, property: &str) -> Vec<&str> {
        let list = self.get(property).map_or("", |value| &value.text);
        let names = list.split([',', '\n']).map(str::trim);
        names.filter(|name| !name.is_empty()).collect()
    }

    pub fn threat(&self, grid: &Grid) -> Result<ThreatSpec, FormatError> {
        let radius = self.required("radius")?;
        let peak = self.required("peak")?.within(0.0, MAX_COST)?;
        let mut threat = ThreatSpec::new(self.at, radius.number()?, peak);
        threat.line_of_sight = self.flag("line_of_sight")?;
        if let Some(falloff) = self.get("falloff") {
            threat.falloff = match falloff.text.trim().to_ascii_lowercase().as_str() {
                "linear" => Falloff::Linear,
                "quadratic" => Falloff::Quadratic,
                "smooth" => Falloff::Smooth,
                "constant" => Falloff::Constant,
                _ => return Err(falloff.must_be("Linear, Quadratic, Smooth or Constant")),
            };
        }
        threat.check().map_err(|cause| match cause {
            // The peak is checked above, so the radius is what is out of range.
            GridError::OutOfRange { least, most, .. } => {
                radius.must_be(&format!("from {least} to {most} tiles"))
            }
            cause => self.error(cause),
        })?;
        check_reach(&threat, grid).map_err(|cause| self.error(cause))?;
        Ok(threat)
    }

    /// The properties that are ignored, though they look like one of ours that is not set.
    pub fn misspellings(&self) -> impl Iterator<Item = FormatError> {
        let known = self.kind.properties();
        self.values().filter_map(move |value| {
            if known.iter().any(|name| is_spelling_of(&value.name, name)) {
                return None;
            }
            let typed = value.name.to_lowercase();
            let is_near = |name: &str| name.len() > 2 && strsim::osa_distance(&typed, name) == 1;
            let meant = known
                .iter()
                .find(|name| is_near(name) && self.get(name).is_none())?;
            let cause = format!("`{}` is ignored; did you mean `{meant}`?", value.name);
            Some(value.error(cause))
        })
    }
}
