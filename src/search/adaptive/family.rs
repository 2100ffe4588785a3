//! Column generation: bounding a family of paths by scalar searches under re-chosen weights.

use std::sync::Arc;

use super::corridor::Corridor;
use super::hull::{Blend, Hull};
use super::splice::splice;
use crate::decision::Tangent;
use crate::search::graph::Trip;
use crate::search::incumbent::Incumbent;
use crate::search::{Field, Graph, NodeId, Path, RESOLUTION, SearchError, Until, Weights};

/// How near its blend a family's bound must come before it is split, as a multiple of what the
/// blend lacks of the target. The root's bound also cuts the corridor, so it is worth more rounds.
const ROOT_PATIENCE: f64 = 0.3;
const BRANCH_PATIENCE: f64 = 2.0;

/// A set of paths, with a lower bound on all of them and some of them in hand.
#[derive(Clone)]
pub(super) struct Family {
    pub bound: f64,
    /// The tangent that proves the bound.
    pub tangent: Tangent,
    pub hull: Hull,
    /// Whether the field still holds the search under `tangent`.
    pub is_in_field: bool,
    /// Whether the last round taught the hull nothing.
    was_idle: bool,
    rounds: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// No path of the family scores below the target.
    Closed,
    /// More rounds may close it.
    Open,
    /// A blend of its paths scores below the target, so no weights can close it.
    Stuck,
}

/// How the nodes of the graph being searched relate to those of the user's graph.
#[derive(Clone, Copy)]
pub(super) struct Numbering<'a> {
    pub corridor: Option<&'a Corridor>,
    /// Set on a gated graph: the bits of a node that give its place in the corridor.
    pub gated_mask: Option<u32>,
}

impl<'a> Numbering<'a> {
    pub const WHOLE: Self = Self {
        corridor: None,
        gated_mask: None,
    };

    pub fn of(corridor: &'a Corridor) -> Self {
        Self {
            corridor: Some(corridor),
            gated_mask: None,
        }
    }

    pub fn offer(self, path: &Path, incumbent: &mut Incumbent) {
        incumbent.offer(&path.costs, || {
            let original = |&node: &NodeId| {
                self.corridor
                    .map_or(node, |corridor| corridor.original(node))
            };
            Path {
                nodes: path.nodes.iter().map(original).collect(),
                costs: path.costs.clone(),
            }
        });
    }
}

/// The shortest path under `weights` and its rounded-down length, if that is below `cutoff`.
async fn shortest<G: Graph>(
    trip: Trip<'_, G>,
    weights: &[f64],
    cutoff: f64,
    field: &mut Field,
    incumbent: &mut Incumbent,
) -> Result<Option<(Path, f64)>, SearchError> {
    incumbent.effort.scalar_searches += 1;
    let (weights, meter) = (Weights::new(weights), &incumbent.meter);
    if field.has_order() {
        field
            .repeat(trip.graph, &weights, trip.goals, meter)
            .await?;
    } else {
        let estimate = trip.graph.estimates_from(trip.start, &weights);
        field.begin(trip.graph, trip.goals, meter).await;
        let until = Until {
            node: Some(trip.start),
            cost: cutoff,
        };
        let (mut order, is_thin) = (Vec::new(), trip.graph.is_thin());
        let record = |node| {
            if is_thin {
                order.push(node)
            }
        };
        field
            .spread(trip.graph, &weights, &estimate, until, record, meter)
            .await?;
        field.keep_order(order);
    }
    let distance = field.distance(trip.start);
    if distance >= cutoff {
        return Ok(None);
    }
    let path = field
        .trace(trip.graph, &weights, trip.start, trip.goals, meter)
        .await?;
    Ok(Some((path, distance)))
}

impl Family {
    /// The family of all paths, after one round: under the weights of a warm start, or else
    /// under the max-entropy probabilities.
    pub async fn first<G: Graph>(
        trip: Trip<'_, G>,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Self, SearchError> {
        let (criterion, warm) = (incumbent.criterion.clone(), incumbent.tangent.clone());
        let mut hull = std::mem::take(&mut incumbent.hull);
        hull.add_best(incumbent);
        field.forget_order();
        if let Some((tangent, bound)) = warm
            .clone()
            .filter(|_| incumbent.is_tangent_spent && incumbent.best().is_some())
        {
            return Ok(Self {
                bound,
                tangent,
                hull,
                is_in_field: false,
                was_idle: false,
                rounds: 0,
            });
        }
        let warm = warm.map(|(tangent, _)| tangent);
        let weights = warm
            .as_ref()
            .map_or(criterion.max_entropy(), |tangent| &tangent.weights);
        let found = shortest(trip, weights, f64::INFINITY, field, incumbent).await?;
        let (path, distance) = found.ok_or(SearchError::Unreachable)?;
        let tangent = warm
            .clone()
            .unwrap_or_else(|| criterion.tangent_along(weights, distance));
        let bound = tangent.score_for(distance);
        Numbering::WHOLE.offer(&path, incumbent);
        incumbent.prove(bound);
        incumbent.tangent = Some((tangent.clone(), bound));
        hull.add(Arc::new(path));
        Ok(Self {
            bound,
            tangent,
            hull,
            is_in_field: true,
            was_idle: false,
            rounds: 0,
        })
    }

    /// A part of this family, with the paths in hand that belong to it.
    pub fn part(&self, belongs: impl Fn(&Path) -> bool) -> Self {
        let mut part = Self {
            is_in_field: false,
            was_idle: false,
            rounds: 0,
            ..self.clone()
        };
        part.hull.paths.retain(|(path, _)| belongs(path));
        part
    }

    /// Runs up to `rounds` rounds.
    pub async fn tighten<G: Graph>(
        &mut self,
        trip: Trip<'_, G>,
        numbering: Numbering<'_>,
        rounds: usize,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Verdict, SearchError> {
        let is_root = numbering.gated_mask.is_none();
        for _ in 0..rounds {
            if self.bound >= incumbent.target() || incumbent.is_settled() {
                break;
            }
            let blend = self.blend(incumbent).await;
            if blend
                .as_ref()
                .is_some_and(|blend| blend.score < incumbent.target())
            {
                match numbering.corridor {
                    Some(corridor) => {
                        splice(corridor, &self.hull, &self.tangent, numbering, incumbent).await
                    }
                    None => {
                        splice(trip.graph, &self.hull, &self.tangent, numbering, incumbent).await
                    }
                }
                if self.bound >= incumbent.target() {
                    break;
                }
            }
            let is_stuck = |blend: &Blend| self.is_stuck(blend.score, is_root, incumbent);
            if blend.as_ref().map_or(self.rounds > 0, is_stuck) {
                return Ok(Verdict::Stuck);
            }
            self.round(trip, numbering, blend, field, incumbent).await?;
        }
        let is_closed = self.bound >= incumbent.target() || incumbent.is_settled();
        Ok(if is_closed {
            Verdict::Closed
        } else {
            Verdict::Open
        })
    }

    pub async fn blend(&mut self, incumbent: &Incumbent) -> Option<Blend> {
        let (criterion, meter) = (&incumbent.criterion, &incumbent.meter);
        self.hull
            .blend(criterion, &self.tangent, self.bound, meter)
            .await
    }

    /// One search, under the weights that `blend` asks for.
    pub async fn round<G: Graph>(
        &mut self,
        trip: Trip<'_, G>,
        numbering: Numbering<'_>,
        blend: Option<Blend>,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Weights, SearchError> {
        let tangent = match &blend {
            None => self.tangent.clone(),
            Some(blend) if self.was_idle => blend.tangent.clone(),
            Some(blend) => blend.damped(&self.tangent),
        };
        self.rounds += 1;
        let weights = Weights::new(&tangent.weights);
        // On the whole graph a search runs to its end, which tells the true gap.
        let enough = numbering
            .corridor
            .map_or(f64::INFINITY, |_| incumbent.target());
        let cutoff = tangent.distance_for(enough);
        let found = shortest(trip, &tangent.weights, cutoff, field, incumbent).await?;
        let bound = found
            .as_ref()
            .map_or(enough, |&(_, distance)| tangent.score_for(distance));
        self.is_in_field = bound > self.bound;
        if bound > self.bound {
            (self.bound, self.tangent) = (bound, tangent);
        }
        if let Some((mut path, _)) = found {
            let mask = numbering.gated_mask.unwrap_or(u32::MAX);
            path.nodes.iter_mut().for_each(|node| node.0 &= mask);
            numbering.offer(&path, incumbent);
            let is_no_better = |floor: f64, payoff: f64| payoff >= floor - floor.abs() * 1e-7;
            self.was_idle = blend.is_some_and(|b| is_no_better(b.floor, b.tangent.at(&path.costs)));
            self.hull.add(Arc::new(path));
        }
        if numbering.gated_mask.is_none() {
            incumbent.prove(self.bound.min(enough));
            incumbent.tangent = Some((self.tangent.clone(), self.bound.min(enough)));
        }
        Ok(weights)
    }

    /// Whether more rounds are wasted: the bound is about as high as the blend lets it get.
    fn is_stuck(&self, blend: f64, is_root: bool, incumbent: &Incumbent) -> bool {
        let patience = if is_root {
            ROOT_PATIENCE
        } else {
            BRANCH_PATIENCE
        };
        let has_converged = self.bound >= incumbent.shrunk(blend, RESOLUTION / 2.0);
        let is_hopeless = blend - self.bound <= patience * (incumbent.target() - blend);
        has_converged || is_hopeless || self.rounds >= 100 + 10 * self.tangent.weights.len()
    }
}
