//! Where an order may end, and what it costs to end there.

use super::{Movement, QuestionError, Reach, ReachedTile, Route, RouteRequest, Snapshot};
use crate::decision::Criterion;
use crate::grid::map::{FastMap, Flood, Footprint, Grid, StepRule, Tile};
use crate::grid::scenarios::Sight;
use crate::search::{Algorithm, Graph, Meter};

/// Ending on a tile counts as this many steps of its danger.
pub(super) const STAY: f64 = 10.0;
/// The ends that are tried after the nearest: those up to these shares of the way from the lowest
/// price to the highest that could pay.
const CEILINGS: [f64; 3] = [0.0, 0.4, 0.1];

/// The tiles that satisfy an order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GoalRegion {
    pub targets: Vec<Tile>,
    pub nearness: Nearness,
    /// Whether the target has moved on unseen, so that getting there is not catching up.
    pub is_lost: bool,
}

/// How near to a target is near enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Nearness {
    On,
    Within(Sight),
    /// An agent of the first size touches a target of the second.
    Touching(u32, u32),
}

impl GoalRegion {
    pub fn new(targets: Vec<Tile>, nearness: Nearness) -> Self {
        Self {
            targets,
            nearness,
            is_lost: false,
        }
    }

    pub fn on(targets: Vec<Tile>) -> Self {
        Self::new(targets, Nearness::On)
    }

    /// Whether ending on `tile` is a full arrival.
    pub fn is_met_on(&self, grid: &Grid, tile: Tile) -> bool {
        !self.is_lost && self.contains(grid, tile)
    }

    pub fn is_one_tile(&self) -> bool {
        self.nearness == Nearness::On && self.targets.len() == 1
    }

    pub fn contains(&self, grid: &Grid, tile: Tile) -> bool {
        let footprint = |tile, size| Footprint::new(tile, size, grid.shape().topology());
        self.targets.iter().any(|&target| match self.nearness {
            Nearness::On => tile == target,
            Nearness::Within(range) => range.sees(grid, tile, target),
            Nearness::Touching(own, theirs) => {
                footprint(tile, own).touches(footprint(target, theirs)) && grid.sees(tile, target)
            }
        })
    }

    /// No tile is farther than this from its target.
    pub fn radius(&self) -> f64 {
        match self.nearness {
            Nearness::On => 0.0,
            Nearness::Within(range) => range.range(),
            Nearness::Touching(own, theirs) => f64::from(own + theirs),
        }
    }
}

/// A range that hardly reaches out of two wide units counts from edge to edge. The targets are then
/// the tiles on which the agent would overlap the other, which has this tile and size.
pub(crate) fn melee_targets(
    rule: StepRule,
    (tile, size): (Tile, u32),
    range: Sight,
) -> Option<Vec<Tile>> {
    let (own, body) = (rule.mobility.size(), |tile, size| {
        Footprint::new(tile, size, rule.topology())
    });
    let overlaps = |&at: &Tile| body(at, own).overlaps(body(tile, size));
    let is_short = own + size > 2 && range.range() < f64::from(1 + own / 2 + size / 2);
    let around = body(tile, size + 2 * own).tiles();
    is_short.then(|| around.filter(overlaps).collect())
}

impl Snapshot {
    /// What it costs to end on `tile`, where there is a choice.
    pub fn end_price(&self, region: &GoalRegion, criterion: &Criterion, tile: Tile) -> f64 {
        let node = self.shape().node(tile).filter(|_| !region.is_one_tile());
        node.map_or(0.0, |node| STAY * criterion.exposure(self.layers.row(node)))
    }

    /// Makes the goals of `request` the tiles of `region` that are worth ending on: those that are
    /// priced no higher than the end of the best quick route, with that price counted.
    pub async fn aim(&self, request: &mut RouteRequest, region: &GoalRegion, meter: &Meter) {
        request.goals.clone_from(&region.targets);
        if region.nearness != Nearness::On {
            let tiles = self.tiles_of(region, meter).await;
            if !tiles.is_empty() {
                request.targets = Some(std::mem::replace(&mut request.goals, tiles));
            }
        }
        let price = |tile| self.end_price(region, &request.criterion, tile);
        let open = (request.goals.iter()).filter(|&&tile| self.terrain.open_node(tile).is_some());
        let ends: Vec<(Tile, f64)> = open.map(|&tile| (tile, price(tile))).collect();
        meter.spend(4 * ends.len() as u64).await;
        let up_to = |ceiling: f64| -> Vec<Tile> {
            let cheap = ends.iter().filter(|&&(_, price)| price <= ceiling);
            cheap.map(|&(tile, _)| tile).collect()
        };
        let lowest = ends.iter().fold(f64::MAX, |lowest, end| lowest.min(end.1));
        if up_to(lowest).len() == ends.len() {
            return;
        }

        let mut trial = request.clone();
        trial.options = trial.options.quick().with_algorithm(Algorithm::Adaptive);
        trial.wants_smoothing = false;
        let nearest = trial.answer(self, meter).await;
        let Some(nearest) = nearest.ok().filter(|route| !route.is_partial) else {
            return;
        };
        let mut ceiling = price(nearest.end());
        let mut best = nearest.value() + ceiling;
        for share in CEILINGS {
            let room = best - nearest.value() - lowest;
            let goals = up_to(lowest + share * room);
            if room <= 0.0 || std::mem::replace(&mut trial.goals, goals) == trial.goals {
                continue;
            }
            if let Ok(route) = trial.answer(self, meter).await
                && !route.is_partial
                && route.value() + price(route.end()) < best
            {
                ceiling = price(route.end());
                best = route.value() + ceiling;
            }
        }
        request.goals = up_to(ceiling);
    }

    /// The retreat with the least danger on the way and at its end, and all the tiles within
    /// `movement`. Given a `region`, it ends in that.
    pub async fn retreat(
        &self,
        request: &RouteRequest,
        (movement, is_hunted): (&Movement, bool),
        region: Option<&GoalRegion>,
        meter: &Meter,
    ) -> Result<(Route, GoalRegion), QuestionError> {
        let criterion = &request.criterion;
        let starts = request.open_starts(self, meter).await;
        let start = starts.map_or(request.start, |starts| self.shape().tile(starts[0]));
        let reach = self.reach(start, movement, criterion, meter).await?;
        let all = || GoalRegion::on(reach.tiles().iter().map(|one| one.tile).collect());
        let region = region.cloned().unwrap_or_else(all);
        let leads = is_hunted.then(|| self.leads(&reach)).flatten();
        let leads = leads.unwrap_or_default();
        let lead = |tile| leads.get(&tile).copied().unwrap_or(0.0);
        // The allowance limits the length, which otherwise only settles ties.
        let price = |end: &ReachedTile| {
            end.cost.danger() + STAY * end.exposure + 1e-3 * end.cost.movement() - lead(end.tile)
        };
        let is_end = |end: &&ReachedTile| region.targets.binary_search(&end.tile).is_ok();
        let ends = reach.tiles().iter().filter(is_end);
        let end = ends.min_by(|a, b| price(a).total_cmp(&price(b)));
        let end = end.map_or(start, |end| end.tile);
        let route = reach
            .path_to(end)
            .and_then(|tiles| self.route_over(&tiles, criterion, 0.0));
        let mut route = route.ok_or(QuestionError::Blocked(start))?;
        if reach.is_exact() {
            route.answer.bound = route.value();
        }
        if request.wants_smoothing {
            self.smooth(&mut route, meter).await;
        }
        Ok((route, region))
    }

    /// For each tile, what it is worth to be so far on foot from the worst danger within reach.
    fn leads(&self, reach: &Reach) -> Option<FastMap<Tile, f64>> {
        let worst = (reach.tiles().iter()).max_by(|a, b| a.exposure.total_cmp(&b.exposure))?;
        let onwards = |tile| {
            let mut next = Vec::new();
            if let Some(node) = reach.get(tile).and(self.shape().node(tile)) {
                self.arcs_from(node, |node, _| next.push(self.shape().tile(node)));
            }
            next
        };
        let lead = |(tile, steps): (Tile, usize)| {
            let straight = self.shape().topology().distance(worst.tile, tile);
            let worth = 0.5 * worst.exposure.min(1.0);
            (tile, worth * straight.max(steps as f64))
        };
        let mut flood = Flood::new([worst.tile]);
        let reached = std::iter::from_fn(|| flood.next(onwards));
        Some(reached.map(lead).collect())
    }
}
