//! What each soldier planned to pay in the true scenario, and what it has paid.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::recon::Recon;
use crate::scene::{TILE, centre};

#[derive(Component)]
pub struct Receipt {
    pub planned: f64,
    pub paid: f64,
    /// The last tile that was paid for.
    tile: Tile,
}

pub fn plugin(app: &mut App) {
    app.add_observer(open).add_systems(Last, charge);
}

fn open(
    found: On<PathFound>,
    paths: Query<&ChoquetPath>,
    recon: Res<Recon>,
    mut commands: Commands,
) -> Result {
    let route = paths.get(found.entity)?.route();
    let planned = route.costs()[recon.truth(route.costs().len())];
    commands.entity(found.entity).insert(Receipt {
        planned,
        paid: 0.0,
        tile: route.tiles()[0],
    });
    Ok(())
}

fn charge(
    mut squad: Query<(&ChoquetPath, &mut Receipt)>,
    map: Single<(Entity, &NavGrid)>,
    outlooks: Res<Outlooks>,
    recon: Res<Recon>,
) {
    let (map, grid) = *map;
    let Some(outlook) = outlooks.get(map) else {
        return;
    };
    let truth = recon.truth(outlook.beliefs().names().len());
    for (path, mut receipt) in &mut squad {
        // In a slow frame a soldier passes several tiles.
        let tiles = path.route().tiles();
        let walked = &tiles[..tiles.len().saturating_sub(path.remaining().count())];
        let paid_up_to = walked.iter().rposition(|&tile| tile == receipt.tile);
        for &tile in &walked[paid_up_to.map_or(0, |place| place + 1)..] {
            let terrain = grid.terrain(tile).and_then(Terrain::cost).unwrap_or(1.0);
            let length = centre(receipt.tile).distance(centre(tile)) / TILE;
            receipt.paid += f64::from(length) * (terrain + outlook.added_cost(tile, truth));
            receipt.tile = tile;
        }
    }
}
