//! A crowd in which every step takes one tick.

use std::collections::BTreeSet;

use super::{Crowd, UnitId, UnitStatus};
use crate::grid::map::Tile;
use crate::search::Work;

impl Crowd {
    /// Lets a second pass, in which each unit takes at most one whole step. A unit may enter the
    /// tile that another leaves in the same tick. Returns how many have moved.
    pub fn tick(&mut self) -> usize {
        self.update(1.0, Work::UNLIMITED);
        let mut standing: Vec<UnitId> = self.ids().collect();
        standing.sort_by_key(|&id| self.member(id).state.rank);
        let count = standing.len();
        let mut corners = BTreeSet::new();
        loop {
            let before = standing.len();
            standing.retain(|&id| !self.take_whole_step(id, &mut corners));
            if standing.len() == before {
                return count - before;
            }
            self.update(0.0, Work::UNLIMITED);
        }
    }

    fn take_whole_step(&mut self, id: UnitId, corners: &mut BTreeSet<Tile>) -> bool {
        let Some(to) = self.entering(id).or_else(|| self.next_step(id)) else {
            return false;
        };
        let member = self.member(id);
        let corner = member.planned.at(member.state.tile).corner_passed(to);
        if corner.is_some_and(|corner| !corners.insert(corner)) {
            return false;
        }
        self.depart(id);
        self.arrive(id);
        true
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = UnitId> {
        let ids = (0..self.members.len() as u32).map(UnitId);
        ids.filter(|&id| self.get(id).is_some())
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.ids()
            .all(|id| self.status(id) == Some(UnitStatus::Resting))
    }
}
