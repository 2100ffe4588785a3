use serde::{Deserialize, Serialize};

use crate::decision::Criterion;
use crate::grid::map::SavedTile;
use crate::grid::routes::{Cursor, Snapshot};

/// How many steps nearer than ever an agent must have got for its reversals to be forgotten.
const HEADWAY: usize = 3;
/// How long an agent that is turned back and forth first waits for the world to settle, in frames.
const FIRST_WAIT: i64 = 90;
/// How many of the ways that it gave up an agent remembers.
const MOST_WAYS: usize = 4;
/// A way has got better again when it costs less than this share of what it did.
const RECOVERED: f64 = 0.98;

/// How often the world has turned an agent back and forth without its getting nearer its goal. Each
/// time makes it harder to turn, without limit, so it arrives whatever moves to and fro in its way.
///
/// A turn counts only if a way that it gave up has since got better. What it learns never does that.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reversals {
    count: u8,
    /// The fewest steps that were left at any turn.
    nearest: usize,
    #[serde(default)]
    given_up: Vec<GivenUp>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct GivenUp {
    tiles: Vec<SavedTile>,
    /// `None` if it was blocked.
    value: Option<f64>,
    /// How many scenarios stood.
    standing: usize,
}

type World<'a> = (&'a Snapshot, &'a Criterion);

fn value_of(tiles: &[SavedTile], (snapshot, criterion): World) -> Option<f64> {
    let costs = snapshot.price(criterion, tiles.iter().map(|&tile| tile.into()))?;
    criterion.value(&costs).ok()
}

impl GivenUp {
    fn has_recovered(&self, world: World) -> bool {
        let is_better = |now| {
            self.value.is_none_or(|then| {
                now < RECOVERED * then && world.1.possible().len() >= self.standing
            })
        };
        value_of(&self.tiles, world).is_some_and(is_better)
    }
}

impl Reversals {
    /// The count that a turn from `way` would bring.
    pub fn count_at(&self, way: &Cursor, world: World) -> u8 {
        if way.steps_left() + HEADWAY < self.nearest {
            return 0;
        }
        self.count.min(16) + u8::from(self.given_up.iter().any(|old| old.has_recovered(world)))
    }

    /// Records a turn from `way`. Returns by what the new route must divide the value, on top of
    /// the usual margin.
    pub fn turn_from(&mut self, way: &Cursor, world: World) -> f64 {
        self.count = self.count_at(way, world);
        if self.count == 0 || way.steps_left() < self.nearest {
            self.nearest = way.steps_left();
        }
        self.given_up.retain(|old| !old.has_recovered(world));
        self.given_up.truncate(MOST_WAYS - 1);
        let tiles: Vec<SavedTile> = way.onward().map(Into::into).collect();
        let (value, standing) = (value_of(&tiles, world), world.1.possible().len());
        let latest = GivenUp {
            tiles,
            value,
            standing,
        };
        self.given_up.insert(0, latest);
        let count = u32::from(self.count);
        (0..count * (count + 1) / 2).fold(1.0, |factor, _| factor * 1.5)
    }

    /// For how many frames the world must stay as it is before an agent with this count turns.
    pub fn patience(count: u8) -> i64 {
        count
            .checked_sub(1)
            .map_or(0, |repeats| FIRST_WAIT << repeats.min(6))
    }
}
