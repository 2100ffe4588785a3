//! Column generation: bounding a family of paths by scalar searches under re-chosen weights.

use std::sync::Arc;

use super::gates::Gated;
use super::hull::{Blend, Costed, Hull};
use super::splice::splice;
use crate::decision::{Criterion, Tangent};
use crate::search::{Field, Graph, Incumbent, Meter, Path, RESOLUTION, SearchError, Trip, Weights};

/// How near its blend a family's bound must come before it is split, as a multiple of what the
/// blend lacks of the target. The root's bound also cuts the corridor, so it is worth more rounds.
const ROOT_PATIENCE: f64 = 0.3;
const BRANCH_PATIENCE: f64 = 2.0;

/// A set of paths or plans, with a lower bound on all of them and some of them in hand.
#[derive(Clone)]
pub(crate) struct Family<P = Path> {
    pub bound: f64,
    /// The tangent that proves the bound.
    pub tangent: Tangent,
    pub hull: Hull<P>,
    /// Whether the field still holds the search under `tangent`.
    pub(super) is_in_field: bool,
    /// Whether the last round taught the hull nothing.
    pub was_idle: bool,
    pub rounds: usize,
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

impl<P: Costed + Clone> Family<P> {
    pub fn new(bound: f64, tangent: Tangent, hull: Hull<P>) -> Self {
        Self {
            bound,
            tangent,
            hull,
            is_in_field: false,
            was_idle: false,
            rounds: 0,
        }
    }

    /// A part of this family, with the paths in hand that belong to it.
    pub fn part(&self, belongs: impl Fn(&P) -> bool) -> Self {
        let mut hull = self.hull.clone();
        hull.paths.retain(|(path, _)| belongs(path));
        Self::new(self.bound, self.tangent.clone(), hull)
    }

    pub async fn blend(&mut self, criterion: &Criterion, meter: &Meter) -> Option<Blend> {
        self.hull
            .blend(criterion, &self.tangent, self.bound, meter)
            .await
    }

    /// The tangent to search under next.
    pub fn next_tangent(&self, blend: Option<&Blend>) -> Tangent {
        match blend {
            None => self.tangent.clone(),
            Some(blend) if self.was_idle => blend.tangent.clone(),
            Some(blend) => blend.damped(&self.tangent),
        }
    }

    /// Records the `bound` that a search under `tangent` proved.
    pub fn raise(&mut self, bound: f64, tangent: Tangent) {
        if bound > self.bound {
            (self.bound, self.tangent) = (bound, tangent);
        }
    }

    /// Records what was found by the search that `blend` asked for.
    pub fn add(&mut self, path: Arc<P>, blend: Option<Blend>) {
        self.was_idle = blend.is_some_and(|blend| blend.gains_nothing_from(path.costs()));
        self.hull.add(path);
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
    field.search(trip, &weights, cutoff, meter).await?;
    let distance = field.distance(trip.start);
    if distance >= cutoff {
        return Ok(None);
    }
    Ok(Some((field.trace(trip, &weights, meter).await?, distance)))
}

impl Family {
    /// The family of all paths, after one round: under the weights of a warm start, or else
    /// under the max-entropy probabilities.
    pub(super) async fn first<G: Graph>(
        trip: Trip<'_, G>,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Self, SearchError> {
        let criterion = incumbent.criterion.clone();
        let mut hull = std::mem::take(&mut incumbent.hull);
        hull.add_best(incumbent);
        field.forget_order();
        let warm = match incumbent.tangent.clone() {
            Some((tangent, bound)) if incumbent.is_tangent_spent && incumbent.best().is_some() => {
                return Ok(Self::new(bound, tangent, hull));
            }
            warm => warm.map(|(tangent, _)| tangent),
        };
        let even = criterion.max_entropy();
        let weights = warm.as_ref().map_or(even, |tangent| &tangent.weights);
        let found = shortest(trip, weights, f64::INFINITY, field, incumbent).await?;
        let (path, distance) = found.ok_or(SearchError::Unreachable)?;
        let tangent = warm.unwrap_or_else(|| criterion.tangent_along(even, distance));
        let bound = tangent.score_for(distance);
        incumbent.offer(&path);
        incumbent.prove(bound);
        incumbent.tangent = Some((tangent.clone(), bound));
        hull.add(Arc::new(path));
        let mut family = Self::new(bound, tangent, hull);
        family.is_in_field = true;
        Ok(family)
    }

    /// Runs up to `rounds` rounds. `gated` is the graph of `trip`, if the family is a branch of the tree.
    pub(super) async fn tighten<G: Graph>(
        &mut self,
        trip: Trip<'_, G>,
        gated: Option<&Gated<'_>>,
        rounds: usize,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Verdict, SearchError> {
        for _ in 0..rounds {
            if self.is_closed(incumbent) {
                break;
            }
            let blend = self.blend(&incumbent.criterion, &incumbent.meter).await;
            if let Some(blend) = &blend
                && blend.score < incumbent.target()
            {
                match gated {
                    Some(gated) => splice(gated.corridor.trip(), self, incumbent).await,
                    None => splice(trip, self, incumbent).await,
                }
                if self.bound >= incumbent.target() {
                    break;
                }
            }
            let patience = gated.map_or(ROOT_PATIENCE, |_| BRANCH_PATIENCE);
            let is_stuck = |blend: &Blend| self.is_stuck(blend.score, patience, incumbent);
            if blend.as_ref().map_or(self.rounds > 0, is_stuck) {
                return Ok(Verdict::Stuck);
            }
            self.round(trip, gated, blend, field, incumbent).await?;
        }
        if self.is_closed(incumbent) {
            return Ok(Verdict::Closed);
        }
        Ok(Verdict::Open)
    }

    /// One search, under the weights that `blend` asks for.
    pub(super) async fn round<G: Graph>(
        &mut self,
        trip: Trip<'_, G>,
        gated: Option<&Gated<'_>>,
        blend: Option<Blend>,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<Weights, SearchError> {
        let tangent = self.next_tangent(blend.as_ref());
        self.rounds += 1;
        let weights = Weights::new(&tangent.weights);
        // On the whole graph a search runs to its end, which tells the true gap.
        let enough = trip.originals.map_or(f64::INFINITY, |_| incumbent.target());
        let cutoff = tangent.distance_for(enough);
        let mut bound = enough;
        if let Some((mut path, distance)) =
            shortest(trip, &tangent.weights, cutoff, field, incumbent).await?
        {
            bound = tangent.score_for(distance);
            let mask = gated.map_or(u32::MAX, Gated::mask);
            path.nodes.iter_mut().for_each(|node| node.0 &= mask);
            incumbent.offer_on(trip, &path);
            self.add(Arc::new(path), blend);
        }
        self.is_in_field = bound > self.bound;
        self.raise(bound, tangent);
        if gated.is_none() {
            incumbent.prove(self.bound.min(enough));
            incumbent.tangent = Some((self.tangent.clone(), self.bound.min(enough)));
        }
        Ok(weights)
    }

    fn is_closed(&self, incumbent: &Incumbent) -> bool {
        self.bound >= incumbent.target() || incumbent.is_settled()
    }

    /// Whether more rounds are wasted: the bound is about as high as the blend lets it get.
    fn is_stuck(&self, blend: f64, patience: f64, incumbent: &Incumbent) -> bool {
        let has_converged = self.bound >= incumbent.criterion.shrunk(blend, RESOLUTION / 2.0);
        let is_hopeless = blend - self.bound <= patience * (incumbent.target() - blend);
        has_converged || is_hopeless || self.rounds >= 100 + 10 * self.tangent.weights.len()
    }
}
