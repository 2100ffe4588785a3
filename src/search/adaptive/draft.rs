//! A good path without its proof: a few rounds, and the best mix of their pieces.

use std::sync::Arc;

use super::crossover::cross_over;
use super::family::Family;
use super::splice::splice;
use crate::search::{Graph, Incumbent, Path, Scratch, SearchError, Trip};

/// Crossing over is tried while the best path is this share worse than the blend.
const CROSSING_GAP: f64 = 0.01;

/// How much a draft may spend.
#[derive(Clone, Copy)]
pub(crate) struct Drafting {
    /// The most rounds after the first.
    pub rounds: usize,
    /// Rounds stop when they can raise the bound by no more than this share.
    pub precision: f64,
    /// From how many paths each round crosses over. With any, the result depends on the estimates.
    pub crossings: usize,
}

impl Drafting {
    /// Leaves the best path, the best tangent and the blend in `incumbent`.
    pub async fn run<G: Graph>(
        self,
        trip: Trip<'_, G>,
        incumbent: &mut Incumbent,
        scratch: &Scratch,
    ) -> Result<(), SearchError> {
        if trip.is_goal(trip.start) {
            incumbent.offer(&Path::at(trip.start, trip.graph.scenario_count()));
            return Ok(());
        }
        let field = &mut *scratch.lend();
        let mut root = Family::first(trip, field, incumbent).await?;
        let mut rounds_left = self.rounds;
        while !incumbent.is_settled()
            && let Some(blend) = root.blend(&incumbent.criterion, &incumbent.meter).await
        {
            let enough = incumbent.criterion.shrunk(blend.score, self.precision);
            if rounds_left == 0 || root.bound >= enough {
                splice(trip, &root, incumbent).await;
                break;
            }
            rounds_left -= 1;
            let bases = self.bases(&root, blend.score, incumbent);
            let weights = root
                .round(trip, None, Some(blend), field, incumbent)
                .await?;
            if !bases.is_empty() && !incumbent.is_settled() {
                cross_over(trip, &bases, field, &weights, incumbent).await?;
                root.hull.add_best(incumbent);
            }
        }
        incumbent.hull = root.hull;
        Ok(())
    }

    /// The paths to cross over from: the best, then the heaviest of the blend.
    fn bases(self, root: &Family, blend: f64, incumbent: &Incumbent) -> Vec<Arc<Path>> {
        let is_wanted = blend
            < incumbent
                .criterion
                .shrunk(incumbent.best_score(), CROSSING_GAP);
        let Some(best) = incumbent.best().filter(|_| is_wanted && self.crossings > 0) else {
            return Vec::new();
        };
        let heaviest = root.hull.paths.iter().take(self.crossings - 1);
        let others = heaviest
            .map(|(path, _)| path.clone())
            .filter(|path| path.costs != best.costs);
        [Arc::new(best.clone())].into_iter().chain(others).collect()
    }
}
