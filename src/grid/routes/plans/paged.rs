use crate::grid::map::{CHUNK_TILES, address};
use crate::search::NodeId;

/// A value for each node, which takes memory only in the chunks that were written to.
pub(super) struct Paged<T> {
    pages: Vec<Option<Box<[T; CHUNK_TILES]>>>,
    used: usize,
    blank: T,
}

impl<T: Copy> Paged<T> {
    pub fn new(chunk_count: usize, blank: T) -> Self {
        Self {
            pages: vec![None; chunk_count],
            used: 0,
            blank,
        }
    }

    #[inline(always)]
    pub fn get(&self, node: NodeId) -> T {
        let (chunk, slot) = address(node);
        self.pages[chunk]
            .as_ref()
            .map_or(self.blank, |page| page[slot])
    }

    #[inline(always)]
    pub fn get_mut(&mut self, node: NodeId) -> &mut T {
        let (chunk, slot) = address(node);
        &mut self.page_mut(chunk)[slot]
    }

    #[inline(always)]
    pub fn page_mut(&mut self, chunk: usize) -> &mut [T; CHUNK_TILES] {
        self.pages[chunk].get_or_insert_with(|| new_page(self.blank, &mut self.used))
    }

    pub fn bytes(&self) -> usize {
        self.used * size_of::<[T; CHUNK_TILES]>()
    }
}

#[cold]
#[inline(never)]
fn new_page<T: Copy>(blank: T, used: &mut usize) -> Box<[T; CHUNK_TILES]> {
    *used += 1;
    Box::new([blank; CHUNK_TILES])
}
