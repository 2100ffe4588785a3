use super::{LinkArc, TerrainCosts};
use crate::search::NodeId;

/// A link between two coarse nodes.
#[derive(Clone, Copy)]
pub(crate) struct CoarseLink {
    pub tail: NodeId,
    pub head: NodeId,
    pub arc: LinkArc,
}

#[derive(Clone, Default)]
pub(crate) struct CoarseLinks {
    by_tail: Vec<CoarseLink>,
    by_head: Vec<CoarseLink>,
}

impl CoarseLinks {
    pub(super) fn new(terrain: &TerrainCosts) -> Self {
        let lifted = |&arc: &LinkArc| {
            let tail = terrain.coarse_node_of(arc.tail)?;
            let head = terrain.coarse_node_of(arc.head)?;
            (tail != head).then_some(CoarseLink { tail, head, arc })
        };
        let mut by_tail: Vec<CoarseLink> = terrain.by_tail.iter().filter_map(lifted).collect();
        let mut by_head = by_tail.clone();
        by_tail.sort_by_key(|link| link.tail);
        by_head.sort_by_key(|link| link.head);
        Self { by_tail, by_head }
    }

    #[inline]
    pub fn leaving(&self, tail: NodeId) -> impl Iterator<Item = &CoarseLink> {
        let first = self.by_tail.partition_point(|link| link.tail < tail);
        let rest = self.by_tail[first..].iter();
        rest.take_while(move |link| link.tail == tail)
    }

    #[inline]
    pub fn entering(&self, head: NodeId) -> impl Iterator<Item = &CoarseLink> {
        let first = self.by_head.partition_point(|link| link.head < head);
        let rest = self.by_head[first..].iter();
        rest.take_while(move |link| link.head == head)
    }
}
