//! Replaces stretches of a route by straight lines.
//!
//! A line is taken only if its tiles make legal steps that cost no more in any scenario that
//! counts, and the band swept along it meets no wall and nothing dearer than the stretch did.

use super::{Route, Snapshot};
use crate::decision::{PerScenario, ScenarioSet};
use crate::grid::map::{Tile, Topology, between};
use crate::search::{Meter, NodeId, Path};

/// The numbers of steps tried for each line, longest first.
const SPANS: [usize; 10] = [48, 32, 24, 16, 12, 8, 6, 4, 3, 2];
/// How far to each side of a line the ground must be clear, in tiles.
const HALF_WIDTH: f64 = 0.3;

/// Plain steps, with their total cost and their dearest tile in each scenario.
struct Walk {
    path: Path,
    peaks: PerScenario,
}

impl Snapshot {
    pub(crate) async fn smooth(&self, route: &mut Route, meter: &Meter) {
        let answer = &mut route.answer;
        let counted = answer.criterion.possible();
        route.corners = Some(self.smooth_path(&mut answer.path, counted, meter).await);
        answer.value = answer.criterion.value_of(answer.costs()).min(answer.value);
        answer.bound = answer.bound.min(answer.value);
        let nodes = answer.nodes().iter();
        route.tiles = nodes.map(|&node| self.shape().tile(node)).collect();
    }

    /// Returns the places in the new path where it turns, with both ends.
    pub(super) async fn smooth_path(
        &self,
        path: &mut Path,
        counted: ScenarioSet,
        meter: &Meter,
    ) -> Vec<usize> {
        let old = &path.nodes;
        let (mut nodes, mut corners, mut at) = (vec![old[0]], vec![0], 0);
        let mut costs = path.costs.clone();
        while at + 1 < old.len() {
            let mut taken = 1;
            let spans = SPANS.map(|span| span.min(old.len() - 1 - at));
            for span in spans.into_iter().filter(|&span| span > 1) {
                meter.spend((span * (20 + 2 * costs.len())) as u64).await;
                let Some(stretch) = self.walk(old[at..=at + span].iter().copied()) else {
                    continue;
                };
                let Some(line) = self.shortcut(&stretch, counted) else {
                    continue;
                };
                for (scenario, total) in costs.iter_mut().enumerate() {
                    *total += line.costs[scenario] - stretch.path.costs[scenario];
                }
                nodes.extend(&line.nodes[1..line.nodes.len() - 1]);
                taken = span;
                break;
            }
            at += taken;
            corners.push(nodes.len());
            nodes.push(old[at]);
        }
        *path = Path { nodes, costs };
        corners
    }

    /// `None` if a step is illegal, or could be a link.
    fn walk(&self, mut nodes: impl Iterator<Item = NodeId>) -> Option<Walk> {
        let mut tail = nodes.next()?;
        let mut path = Path::at(tail, self.layers.scenario_count());
        let mut peaks = path.costs.clone();
        self.entering(tail, 1.0).add_to(&mut peaks);
        for head in nodes {
            let length = self.terrain.step_length(tail, head)?;
            if self.terrain.links_from(tail).any(|arc| arc.head == head) {
                return None;
            }
            self.entering(head, length).add_to(&mut path.costs);
            for (scenario, peak) in peaks.iter_mut().enumerate() {
                *peak = peak.max(self.entering(head, 1.0).in_scenario(scenario).into());
            }
            path.nodes.push(head);
            tail = head;
        }
        Some(Walk { path, peaks })
    }

    fn shortcut(&self, old: &Walk, counted: ScenarioSet) -> Option<Path> {
        let (shape, first) = (self.shape(), *old.path.nodes.first()?);
        let (from, to) = (shape.tile(first), shape.tile(*old.path.nodes.last()?));
        let line = shape.topology().line(from, to).map(|tile| shape.node(tile));
        let line = line
            .collect::<Option<Vec<_>>>()
            .filter(|line| !line.is_empty())?;
        let new = self.walk([first].into_iter().chain(line))?.path;
        let is_no_dearer = counted
            .iter()
            .all(|scenario| new.costs[scenario] <= old.path.costs[scenario]);
        let is_safe = |tile: Tile| {
            shape.node(tile).is_some_and(|node| {
                let cost = self.entering(node, 1.0);
                counted
                    .iter()
                    .all(|scenario| f64::from(cost.in_scenario(scenario)) <= old.peaks[scenario])
            })
        };
        (is_no_dearer && self.band(from, to).all(is_safe) && self.fits_along(from, to))
            .then_some(new)
    }

    /// Whether the footprint of a large agent on squares meets no wall. Between tiles it covers
    /// what it would cover on each tile that is less than a column and a row from the line.
    fn fits_along(&self, from: Tile, to: Tile) -> bool {
        let shape = self.shape();
        if self.terrain.mobility.size() == 1 || matches!(shape.topology(), Topology::Hex(_)) {
            return true;
        }
        let (across, down) = (to.x - from.x, to.y - from.y);
        let span = |whole: i32| whole.min(0)..=whole.max(0);

        span(down).all(|y| {
            span(across)
                .filter(|x| (x * down - y * across).abs() < across.abs() + down.abs())
                .all(|x| self.terrain.open_node(from.offset(x, y)).is_some())
        })
    }

    /// The tiles under a line and beside it, sampled too densely for a corner to slip through.
    fn band(&self, from: Tile, to: Tile) -> impl Iterator<Item = Tile> {
        let topology = self.shape().topology();
        let (start, end) = (topology.centre(from), topology.centre(to));
        let length = topology.distance(from, to);
        let across = [(start[1] - end[1]) / length, (end[0] - start[0]) / length];
        let samples = (length * 3.0) as u32 + 1;
        (0..=samples).flat_map(move |sample| {
            let [x, y] = between(start, end, f64::from(sample) / f64::from(samples));
            [-HALF_WIDTH, HALF_WIDTH].map(|side| {
                topology.tile_at([x + side * across[0], y + side * across[1]], from.floor)
            })
        })
    }
}
