//! How a scenario looks. The search and an agent's own observations both go by this.

use crate::grid::map::{Grid, Tile};
use crate::grid::scenarios::{ScenarioSpec, Sight};

/// Something that a scenario shows to an agent that sees one tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cue {
    pub at: Tile,
    pub kind: CueKind,
}

/// Costs are kept as their bits, so that cues can be sorted. None is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CueKind {
    /// One threat or more, of any radius and peak.
    Threat,
    TileCost {
        bits: u64,
    },
    /// Shown at both ends of the link, which is given by its place among the grid's.
    LinkCost {
        link: usize,
        bits: u64,
    },
}

impl Sight {
    /// All that `scenario` shows from `from`, sorted. Scenarios look alike if these are equal.
    pub(crate) fn cues(&self, grid: &Grid, scenario: &ScenarioSpec, from: Tile) -> Vec<Cue> {
        let near = self.cues_near(grid, scenario, from, from);
        let mut cues: Vec<Cue> = near.filter(|cue| self.sees(grid, from, cue.at)).collect();
        cues.sort_unstable();
        cues.dedup();
        cues
    }

    /// The cues that may be in range of a rectangle of tiles, given with both ends.
    pub(super) fn cues_near<'a>(
        &self,
        grid: &'a Grid,
        scenario: &'a ScenarioSpec,
        low: Tile,
        high: Tile,
    ) -> impl Iterator<Item = Cue> + use<'a> {
        // Lines of hexagons are closer than 1.
        let reach = (self.range() * 1.16) as i32 + 1;
        let (low, high) = (low.offset(-reach, -reach), high.offset(reach, reach));
        let threats = scenario.threats.iter().map(|threat| Cue {
            at: threat.at,
            kind: CueKind::Threat,
        });
        let tile_costs = scenario.tile_costs.within(low, high).map(|(at, cost)| {
            let bits = cost.to_bits();
            let kind = CueKind::TileCost { bits };
            Cue { at, kind }
        });
        threats
            .chain(tile_costs)
            .chain(link_cues(grid, scenario))
            .filter(move |Cue { at, .. }| {
                at.floor == low.floor
                    && (low.x..=high.x).contains(&at.x)
                    && (low.y..=high.y).contains(&at.y)
            })
    }
}

fn link_cues(grid: &Grid, scenario: &ScenarioSpec) -> impl Iterator<Item = Cue> {
    let links = grid.links().iter().enumerate();
    links
        .take_while(|_| !scenario.link_costs.is_empty())
        .filter_map(|(index, link)| {
            let cost = scenario.link_costs.get(&link.name)?;
            let kind = CueKind::LinkCost {
                link: index,
                bits: cost.to_bits(),
            };
            (*cost != 0.0).then(|| [link.from, link.to].map(|at| Cue { at, kind }))
        })
        .flatten()
}

/// Whether two scenarios, each with its threats sorted, surely look alike from everywhere.
pub(super) fn always_look_alike(a: &ScenarioSpec, b: &ScenarioSpec) -> bool {
    fn places(scenario: &ScenarioSpec) -> impl Iterator<Item = Tile> {
        let groups = scenario.threats.chunk_by(|a, b| a.at == b.at);
        groups.map(|group| group[0].at)
    }
    places(a).eq(places(b)) && a.link_costs == b.link_costs && a.tile_costs == b.tile_costs
}
