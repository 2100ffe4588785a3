use std::collections::BTreeMap;

use super::document::{self, Version};
use super::legend::Legend;
use super::level_file::{LevelFile, MapEntry};
use super::{FormatError, Level};
use crate::grid::Terrain;

pub(super) fn write(level: &Level) -> Result<String, FormatError> {
    const NAME: &str = "the level being written";
    let (grid, shape) = (level.grid(), level.grid().shape());
    let mut used = BTreeMap::new();
    let mut rows = vec![String::new(); shape.height() as usize * usize::from(shape.floors())];
    for (index, tile) in shape.tiles().enumerate() {
        let terrain = grid.terrain(tile).unwrap_or(Terrain::WALL);
        let letter = terrain.letter();
        if *used.entry(letter).or_insert(terrain) != terrain {
            let cause = format!("at tile {tile} the letter {letter:?} stands for a second terrain");
            return Err(FormatError::new(NAME, cause));
        }
        rows[index / shape.width() as usize].push(letter);
    }
    let standard = Legend::default();
    used.retain(|letter, terrain| standard.0.get(letter) != Some(terrain));
    let letters_of = |kind: Terrain| {
        used.keys()
            .filter(|&&letter| used[&letter] == kind.with_letter(letter))
            .collect()
    };
    // Through text, so that a stored 0.1 is written as 0.1 and not as 0.10000000149.
    let tidy = |cost: f64| (cost as f32).to_string().parse().unwrap_or(cost);
    let floors = rows.chunks(shape.height() as usize);
    let mut floors: Vec<_> = floors.map(|rows| MapEntry::Rows(rows.to_vec())).collect();
    let file = LevelFile {
        version: Version,
        map: if floors.len() == 1 {
            floors.remove(0)
        } else {
            MapEntry::Floors(floors)
        },
        terrain: used
            .iter()
            .filter_map(|(&letter, terrain)| Some((letter, tidy(terrain.cost()?))))
            .collect(),
        blocked: letters_of(Terrain::WALL),
        gaps: letters_of(Terrain::GAP),
        topology: shape.topology(),
        origin: shape.origin(),
        links: grid.links().to_vec(),
        scenarios: level.scenarios().iter().map(Into::into).collect(),
    };
    let text = document::write(&file, 4)?;
    // Code may place a threat or a cost off the map, which a file may not.
    Level::from_ron(NAME, &text).map(|_| text)
}
