//! Forms for saving that binary formats can read too: no field is left out, and no tuple varies.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::grid::map::{Mobility, SavedTile, Tile};
use crate::grid::scenarios::{Falloff, ThreatSpec};

/// For a field marked `#[serde(with = "saved")]`.
pub(super) trait Saved: Sized {
    type Form: Serialize + for<'de> Deserialize<'de>;

    fn save(&self) -> Self::Form;
    fn load(form: Self::Form) -> Result<Self, String>;
}

pub(super) fn serialize<T: Saved, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.save().serialize(to)
}

pub(super) fn deserialize<'de, T: Saved, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::load(T::Form::deserialize(from)?).map_err(D::Error::custom)
}

impl Saved for Tile {
    type Form = SavedTile;

    fn save(&self) -> Self::Form {
        (*self).into()
    }

    fn load(form: Self::Form) -> Result<Self, String> {
        Ok(form.into())
    }
}

impl<T: Saved> Saved for Vec<T> {
    type Form = Vec<T::Form>;

    fn save(&self) -> Self::Form {
        self.iter().map(T::save).collect()
    }

    fn load(form: Self::Form) -> Result<Self, String> {
        form.into_iter().map(T::load).collect()
    }
}

impl<T: Saved, const N: usize> Saved for [T; N] {
    type Form = Vec<T::Form>;

    fn save(&self) -> Self::Form {
        self.iter().map(T::save).collect()
    }

    fn load(form: Self::Form) -> Result<Self, String> {
        let wrong = |items: Vec<T>| format!("expected {N} items, found {}", items.len());
        Vec::load(form)?.try_into().map_err(wrong)
    }
}

/// Without its place.
impl Saved for ThreatSpec {
    type Form = (f64, f64, Falloff, bool);

    fn save(&self) -> Self::Form {
        (self.radius, self.peak, self.falloff, self.line_of_sight)
    }

    fn load((radius, peak, falloff, line_of_sight): Self::Form) -> Result<Self, String> {
        Ok(Self {
            falloff,
            line_of_sight,
            ..Self::new(Tile::default(), radius, peak)
        })
    }
}

impl Saved for Mobility {
    type Form = (u32, Vec<(char, Option<f64>)>);

    fn save(&self) -> Self::Form {
        (self.size(), self.overrides().to_vec())
    }

    fn load((size, costs): Self::Form) -> Result<Self, String> {
        let mut mobility = Self::default().with_size(size);
        for (letter, cost) in costs {
            mobility = mobility.and_then(|mobility| match cost {
                Some(cost) => mobility.with_terrain_cost(letter, cost),
                None => mobility.forbidding(letter),
            });
        }
        mobility.map_err(|error| error.to_string())
    }
}
