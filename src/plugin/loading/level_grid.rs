use crate::grid::Grid;
use crate::grid::map::nodes_of;

/// The reloaded grid `new`, with the edits that turned `old` into `edited`. Where the file and the
/// game changed the same tile, the file wins.
pub(super) fn merged(old: &Grid, edited: &Grid, new: &Grid) -> Grid {
    let (shape, mut grid) = (new.shape(), new.clone());
    if old.shape() != shape || edited.shape() != shape {
        return grid;
    }
    let edited = &edited.uncovered();
    for node in edited.edited_since(old).flat_map(nodes_of) {
        let tile = shape.tile(node);
        if let Some(terrain) = edited.terrain(tile)
            && new.terrain(tile) == old.terrain(tile)
        {
            // It is on the map, since it has a terrain.
            let _ = grid.set_terrain(tile, terrain);
        }
    }
    if edited.links() != old.links() {
        grid.retain_links(|link| edited.links().contains(link) || !old.links().contains(link));
        for link in edited.links() {
            if !old.links().contains(link)
                && !new.links().contains(link)
                && let Err(cause) = grid.add_link(link.clone())
            {
                bevy::log::error!("a link of the game does not fit the reloaded level: {cause}");
            }
        }
    }
    grid
}
