use serde::{Deserialize, Serialize};

use super::danger::Forecasts;
use super::exposure::EnemyForecast;
use super::forecast::Lookahead;
use super::motion::Jumps;
use super::track::{Scene, Track};
use super::{Enemy, EnemyId, Fog, Prior};
use crate::decision::MAX_SCENARIOS;
use crate::grid::map::{Grid, GridError, Tile, within};
use crate::search::Work;

const MAX_ENEMIES: usize = 4_096;

/// Where a faction believes its enemies to be.
///
/// It is told only what is seen and heard, so it cannot cheat. The same seed and the same calls
/// give the same beliefs on every machine, also after a save and a load.
///
/// ```
/// use bevy_choquet::grid::{Danger, Enemy, Fog, Grid, Planner, Prior, Sight, ThreatSpec, Tile, Tracker};
///
/// let grid = Grid::new(48, 48)?;
/// let (mut fog, mut tracker, mut danger) = (Fog::default(), Tracker::new(7), Danger::default());
/// let wolf = Enemy::new(ThreatSpec::new((0, 0), 8.0, 6.0), 3.0);
/// let wolf = tracker.add(wolf, Prior::Near(Tile::new(30, 30), 4.0))?;
///
/// // Each frame: look, tell the tracker who is in view, and plan with its scenarios.
/// fog.look(&grid, &[(Tile::new(4, 4), Sight::new(10.0)?)]);
/// tracker.update(&grid, &fog, 1.0 / 60.0, &[]);
/// danger.update(&grid, &tracker, &[]);
/// let planner = Planner::new(&grid, danger.scenarios())?;
///
/// assert_eq!(tracker.seen_at(wolf), None);
/// assert!(danger.at((30, 30)) > 1.0 && danger.at((4, 4)) == 0.0);
/// # Ok::<(), bevy_choquet::grid::GridError>(())
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "State")]
#[must_use]
pub struct Tracker {
    state: State,
    jumps: Jumps,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Tracker", deny_unknown_fields)]
struct State {
    seed: u64,
    scenario_count: usize,
    lookahead: Lookahead,
    /// Sorted by id.
    tracks: Vec<Track>,
    next_id: u64,
    /// Which track comes first when a limit left some behind.
    next_track: usize,
}

impl Tracker {
    /// A tracker that knows of no enemy.
    pub fn new(seed: u64) -> Self {
        let state = State {
            seed,
            scenario_count: 4,
            lookahead: Lookahead {
                seconds: 4.0,
                pace: 4.0,
            },
            tracks: Vec::new(),
            next_id: 0,
            next_track: 0,
        };
        Self {
            state,
            jumps: Jumps::default(),
        }
    }

    /// Sets how many scenarios the beliefs make, from 1 to 64. The default is 4.
    pub fn with_scenario_count(mut self, count: usize) -> Result<Self, GridError> {
        self.state.scenario_count = count;
        self.state.try_into()
    }

    /// Sets how many seconds ahead the danger is foreseen at most. The default is 4.
    pub fn with_lookahead(mut self, seconds: f64) -> Result<Self, GridError> {
        self.state.lookahead.seconds = seconds;
        self.state.try_into()
    }

    /// Sets how many tiles a second the faction's own units walk, which says how far ahead to
    /// look for each tile. The default is 4.
    pub fn with_pace(mut self, speed: f64) -> Result<Self, GridError> {
        self.state.lookahead.pace = speed;
        self.state.try_into()
    }

    /// Tells of an enemy. Its belief is drawn in the next update.
    pub fn add(&mut self, enemy: Enemy, prior: Prior) -> Result<EnemyId, GridError> {
        enemy.check()?;
        prior.check()?;
        check_count(self.state.tracks.len() + 1)?;
        let id = EnemyId(self.state.next_id);
        self.state.next_id += 1;
        let track = Track::new(id, enemy, prior, self.state.seed);
        self.state.tracks.push(track);
        Ok(id)
    }

    /// Forgets an enemy, as when it is known to be dead.
    pub fn remove(&mut self, id: EnemyId) {
        self.state.tracks.retain(|track| track.id != id);
    }

    /// Changes what is known of an enemy's threat and movement.
    pub fn set_enemy(&mut self, id: EnemyId, enemy: Enemy) -> Result<(), GridError> {
        enemy.check()?;
        if let Some(track) = self.track_mut(id) {
            track.change(enemy);
        }
        Ok(())
    }

    /// Replaces the belief about an enemy, as when it is known to have respawned.
    pub fn set_prior(&mut self, id: EnemyId, prior: Prior) -> Result<(), GridError> {
        prior.check()?;
        if let Some(track) = self.track_mut(id) {
            track.expect(prior);
        }
        Ok(())
    }

    /// Tells that an enemy was heard at most `radius` tiles from `near`. Most of its belief
    /// gathers there in the next update.
    pub fn hear(
        &mut self,
        id: EnemyId,
        near: impl Into<Tile>,
        radius: f64,
    ) -> Result<(), GridError> {
        let noise = Prior::Near(near.into(), radius);
        noise.check()?;
        if let Some(track) = self.track_mut(id) {
            track.noise = Some(noise);
        }
        Ok(())
    }

    /// The enemy that best explains a noise of unknown cause: the likeliest to be within
    /// `radius` of `near`, or else the one that may be nearest.
    pub fn likeliest_near(
        &self,
        grid: &Grid,
        near: impl Into<Tile>,
        radius: f64,
    ) -> Option<EnemyId> {
        let (near, topology) = (near.into(), grid.shape().topology());
        let fit = |track: &Track| {
            let distance = |at: Tile| {
                topology.distance(at, near) + 1e6 * f64::from(at.floor.abs_diff(near.floor))
            };
            let inside = track.places().filter(|&at| distance(at) <= radius).count();
            let nearest = track.places().map(distance).fold(f64::MAX, f64::min);
            match inside {
                0 if track.is_in_view => None,
                0 => Some(-nearest),
                _ => Some(inside as f64 / track.places().count() as f64),
            }
        };
        let fits = (self.state.tracks.iter()).filter_map(|track| Some((fit(track)?, track.id)));
        fits.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id)
    }

    /// Lets `seconds` pass, at the end of which `fog` is what is seen, and `seen` are the
    /// enemies in view. The others are believed to be on no visible tile.
    pub fn update(&mut self, grid: &Grid, fog: &Fog, seconds: f64, seen: &[(EnemyId, Tile)]) {
        self.update_within(grid, fog, seconds, seen, Work::UNLIMITED);
    }

    /// The same, and returns the work done. Sightings count at once. After `limit` is spent, the
    /// other beliefs fall behind, and catch up in later updates.
    pub fn update_within(
        &mut self,
        grid: &Grid,
        fog: &Fog,
        seconds: f64,
        seen: &[(EnemyId, Tile)],
        limit: Work,
    ) -> Work {
        self.jumps.update(grid);
        let scene = Scene {
            grid,
            jumps: &self.jumps,
            fog,
            lookahead: self.state.lookahead,
        };
        let mut seen_at = vec![None; self.state.tracks.len()];
        for &(id, at) in seen {
            if let Some(index) = self.index_of(id) {
                seen_at[index] = Some(at).filter(|&at| grid.shape().contains(at));
            }
        }
        let tracks = &mut self.state.tracks;
        for (track, seen_at) in tracks.iter_mut().zip(seen_at) {
            track.observe(&scene, seconds.max(0.0), seen_at);
        }
        let first = std::mem::take(&mut self.state.next_track).min(tracks.len());
        let order = (first..tracks.len()).chain(0..first);
        let mut spent = 5 * tracks.len() as u64;
        // Fresh sightings go first, but leave room for the rest.
        for index in order.clone() {
            if tracks[index].is_urgent() && spent < limit.0 / 2 {
                spent += tracks[index].advance(&scene, 0);
            }
        }
        for index in order {
            if spent >= limit.0 && index != first {
                self.state.next_track = index;
                break;
            }
            spent += tracks[index].advance(&scene, limit.0.saturating_sub(spent));
        }
        Work(spent)
    }

    /// The enemies that it knows of, oldest first.
    pub fn enemies(&self) -> impl Iterator<Item = EnemyId> {
        self.state.tracks.iter().map(|track| track.id)
    }

    /// Where an enemy stands, if it is in view.
    pub fn seen_at(&self, id: EnemyId) -> Option<Tile> {
        let track = self.track(id).filter(|track| track.is_in_view)?;
        Some(track.sighting?.at)
    }

    /// Where an enemy was last in view.
    pub fn last_seen_at(&self, id: EnemyId) -> Option<Tile> {
        Some(self.track(id)?.sighting?.at)
    }

    /// The tiles where an enemy may be now, in order, with chances that add up to 1.
    ///
    /// It is empty before the first update, and while the enemy has nowhere to hide.
    pub fn belief(&self, id: EnemyId) -> Vec<(Tile, f64)> {
        let mut places: Vec<Tile> = self.track(id).into_iter().flat_map(Track::places).collect();
        places.sort_unstable();
        let chance = |same: &[Tile]| (same[0], same.len() as f64 / places.len() as f64);
        places.chunk_by(Tile::eq).map(chance).collect()
    }

    pub(crate) fn forecasts(&self) -> Forecasts {
        let forecast = |track: &Track| EnemyForecast {
            enemy: track.id,
            threat: track.enemy.threat,
            forecast: track.forecast.clone(),
        };
        Forecasts {
            enemies: self.state.tracks.iter().map(forecast).collect(),
            scenario_count: self.state.scenario_count,
        }
    }

    fn index_of(&self, id: EnemyId) -> Option<usize> {
        let tracks = &self.state.tracks;
        tracks.binary_search_by_key(&id, |track| track.id).ok()
    }

    fn track(&self, id: EnemyId) -> Option<&Track> {
        self.index_of(id).map(|index| &self.state.tracks[index])
    }

    fn track_mut(&mut self, id: EnemyId) -> Option<&mut Track> {
        self.index_of(id).map(|index| &mut self.state.tracks[index])
    }
}

fn check_count(count: usize) -> Result<(), GridError> {
    let most = MAX_ENEMIES as f64;
    within("the number of tracked enemies", count as f64, 0.0, most)
}

impl TryFrom<State> for Tracker {
    type Error = GridError;

    fn try_from(state: State) -> Result<Self, GridError> {
        let count = state.scenario_count as f64;
        within("the number of scenarios", count, 1.0, MAX_SCENARIOS as f64)?;
        within("the lookahead", state.lookahead.seconds, 0.0, 60.0)?;
        within("the pace", state.lookahead.pace, 0.0, 1e3)?;
        within("the next enemy's id", state.next_id as f64, 0.0, 1e15)?;
        check_count(state.tracks.len())?;
        let mut least = 0.0;
        for track in &state.tracks {
            let id = track.id.0 as f64;
            within("an enemy's id", id, least, state.next_id as f64 - 1.0)?;
            least = id + 1.0;
            track.check()?;
        }
        Ok(Self {
            state,
            jumps: Jumps::default(),
        })
    }
}

impl Serialize for Tracker {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.state.serialize(serializer)
    }
}

impl PartialEq for Tracker {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Default for Tracker {
    fn default() -> Self {
        Self::new(0)
    }
}
