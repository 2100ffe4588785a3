//! What one enemy is expected to add to each tile, at the time when a unit can get there.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::EnemyId;
use super::footprints::{Block, CostBlocks, Footprints, Source};
use super::forecast::{Forecast, MOMENTS};
use crate::grid::map::{Grid, Tile, Topology};
use crate::grid::scenarios::ThreatSpec;
use crate::grid::scenarios::tile_costs::SIDE;
use crate::search::Meter;

const LAST: f32 = (MOMENTS - 1) as f32;

/// One enemy's forecast, with its threat.
#[derive(Clone, Debug)]
pub(super) struct EnemyForecast {
    pub enemy: EnemyId,
    pub threat: ThreatSpec,
    pub forecast: Arc<Forecast>,
}

impl PartialEq for EnemyForecast {
    fn eq(&self, other: &Self) -> bool {
        self.enemy == other.enemy
            && self.threat == other.threat
            && (Arc::ptr_eq(&self.forecast, &other.forecast) || self.forecast == other.forecast)
    }
}

pub(super) struct Exposure {
    pub of: EnemyForecast,
    pub field: CostBlocks,
    /// The share of the field that differs between scenarios.
    pub doubt: f32,
}

impl Exposure {
    /// Stamps each moment, and gives each tile a blend of the two moments around its arrival.
    pub async fn new(of: &EnemyForecast, grid: &Grid, cache: &Footprints, meter: &Meter) -> Self {
        let (forecast, topology) = (&of.forecast, grid.shape().topology());
        let (mut field, mut arrivals) = (CostBlocks::new(), BTreeMap::new());
        for moment in 0..MOMENTS {
            let mut stamped = CostBlocks::new();
            for (source, chance) in of.sources(moment, topology) {
                let work = cache.stamp(grid, &source, chance, &mut stamped);
                meter.spend(work).await;
            }
            for (corner, costs) in stamped {
                let arrivals = (arrivals.entry(corner))
                    .or_insert_with(|| arrivals_in(forecast, topology, corner));
                let sums = field.entry(corner).or_insert_with(|| Box::new([0.0; _]));
                for ((sum, cost), arrival) in sums.iter_mut().zip(*costs).zip(*arrivals) {
                    *sum += cost * (1.0 - (arrival - moment as f32).abs()).max(0.0);
                }
                meter.spend(150).await;
            }
        }
        Self {
            of: of.clone(),
            field,
            doubt: forecast.doubt(topology, of.threat.radius),
        }
    }
}

fn arrivals_in(forecast: &Forecast, topology: Topology, corner: Tile) -> Block {
    let centre = forecast.arrival(topology, corner.offset(SIDE / 2, SIDE / 2));
    if (centre - LAST) * forecast.stride > SIDE as f32 {
        return [LAST; _];
    }
    std::array::from_fn(|slot| {
        let tile = corner.offset(slot as i32 % SIDE, slot as i32 / SIDE);
        forecast.arrival(topology, tile).min(LAST)
    })
}

impl EnemyForecast {
    fn source(&self, at: Tile, lead: u8) -> Source {
        let threat = ThreatSpec { at, ..self.threat };
        Source { threat, lead }
    }

    /// The places at one moment, with their chances. Those that cannot touch a tile which is
    /// reached about then are left out.
    fn sources(&self, moment: usize, topology: Topology) -> Vec<(Source, f32)> {
        let forecast = &self.forecast;
        let lead = |is_chasing| u8::from(is_chasing) * forecast.steps * moment as u8;
        let mut places: Vec<(Tile, u8)> = (forecast.courses.iter())
            .map(|course| (course.places[moment], lead(course.is_chasing)))
            .collect();
        places.sort_unstable();
        let sources = places.chunk_by(PartialEq::eq).map(|same| {
            let chance = same.len() as f32 / places.len() as f32;
            (self.source(same[0].0, same[0].1), chance)
        });
        let matters = |(source, _): &(Source, f32)| {
            let later = forecast.arrival(topology, source.threat.at) - moment as f32;
            let slack = 1.0 + source.widened().radius as f32 / forecast.stride.max(0.01);
            later > -slack && (later < slack || moment == MOMENTS - 1)
        };
        sources.filter(matters).collect()
    }

    /// Whether an edit to one of these sorted chunks can change what it adds.
    pub fn sees_any(&self, grid: &Grid, edited: &[usize]) -> bool {
        let longest_lead = self.forecast.steps * (MOMENTS - 1) as u8;
        self.threat.line_of_sight
            && !edited.is_empty()
            && self.forecast.courses.iter().any(|course| {
                let lead = u8::from(course.is_chasing) * longest_lead;
                let threats = course.places.map(|at| self.source(at, lead).widened());
                let mut chunks = threats.iter().flat_map(|one| one.chunks(grid.shape()));
                chunks.any(|chunk| edited.binary_search(&chunk).is_ok())
            })
    }
}
