use crate::search::NodeId;

/// One direction of a link whose ends are both open.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LinkArc {
    pub tail: NodeId,
    pub head: NodeId,
    /// The tiles that it leaves and enters. On the coarse graph, `tail` and `head` hold them.
    pub tiles: [NodeId; 2],
    pub cost: f32,
    /// Its place among the grid's links.
    pub link: usize,
}

/// The links between tiles or between coarse nodes, to be looked up from either end.
#[derive(Clone, Default)]
pub(crate) struct Links {
    by_tail: Vec<LinkArc>,
    by_head: Vec<LinkArc>,
}

impl Links {
    /// Arcs that share an end keep their order.
    pub(super) fn new(arcs: Vec<LinkArc>) -> Self {
        let (mut by_tail, mut by_head) = (arcs.clone(), arcs);
        by_tail.sort_by_key(|arc| arc.tail);
        by_head.sort_by_key(|arc| arc.head);
        Self { by_tail, by_head }
    }

    /// Sorted by their tails.
    pub fn all(&self) -> &[LinkArc] {
        &self.by_tail
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_tail.is_empty()
    }

    #[inline]
    pub fn leaving(&self, tail: NodeId) -> impl Iterator<Item = &LinkArc> {
        let first = self.by_tail.partition_point(|arc| arc.tail < tail);
        let rest = self.by_tail[first..].iter();
        rest.take_while(move |arc| arc.tail == tail)
    }

    #[inline]
    pub fn entering(&self, head: NodeId) -> impl Iterator<Item = &LinkArc> {
        let first = self.by_head.partition_point(|arc| arc.head < head);
        let rest = self.by_head[first..].iter();
        rest.take_while(move |arc| arc.head == head)
    }

    /// The other end and the cost of each arc that leaves or enters `node`.
    #[inline]
    pub fn either_way(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f32)> {
        let leaving = self.leaving(node).map(|arc| (arc.head, arc.cost));
        leaving.chain(self.entering(node).map(|arc| (arc.tail, arc.cost)))
    }
}
