//! Draws the map as blue knows it: fog, heat, the scouts and the enemies in view.

use bevy::asset::RenderAssetUsages;
use bevy::camera::ScalingMode;
use bevy::image::ImageSampler;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_choquet::prelude::*;

use crate::scene::{SIZE, Scout, centre};

const GROUND: Srgba = Srgba::rgb(0.42, 0.5, 0.4);
const BUILDING: Srgba = Srgba::rgb(0.8, 0.8, 0.84);
const FOG: Srgba = Srgba::rgb(0.05, 0.06, 0.09);
const HEAT: Srgba = Srgba::rgb(1.0, 0.27, 0.16);
const ENEMY: Color = Color::srgb(1.0, 0.15, 0.2);

#[derive(Resource, Default)]
pub struct Shown {
    pub is_fog_lifted: bool,
    /// Whether the heat is the expected danger, and not the belief.
    pub is_danger: bool,
}

pub fn plugin(app: &mut App) {
    let window = Window {
        title: "bevy_choquet: fog of war".into(),
        resolution: (1024, 740).into(),
        ..default()
    };
    app.add_plugins(DefaultPlugins.set(WindowPlugin {
        primary_window: Some(window),
        ..default()
    }))
    .insert_resource(ClearColor(Color::srgb_u8(17, 20, 26)))
    .init_resource::<Shown>()
    .add_systems(Startup, spawn)
    .add_systems(Update, (dress, paint, show_enemies, draw_paths));
}

/// The one picture of the map, with a pixel for each tile.
#[derive(Resource)]
struct Canvas(Handle<Image>);

fn spawn(mut images: ResMut<Assets<Image>>, mut commands: Commands) {
    let middle = Transform::from_translation((SIZE.as_vec2() / 2.0).extend(0.0));
    let projection = OrthographicProjection {
        scaling_mode: ScalingMode::AutoMin {
            min_width: SIZE.x as f32 + 2.0,
            min_height: SIZE.y as f32 + 4.5,
        },
        ..OrthographicProjection::default_2d()
    };
    commands.spawn((Camera2d, Projection::Orthographic(projection), middle));
    let extent = Extent3d {
        width: SIZE.x as u32,
        height: SIZE.y as u32,
        depth_or_array_layers: 1,
    };
    let (format, usage) = (TextureFormat::Rgba8UnormSrgb, RenderAssetUsages::default());
    let mut image = Image::new_fill(extent, TextureDimension::D2, &[0; 4], format, usage);
    image.sampler = ImageSampler::nearest();
    let image = images.add(image);
    commands.insert_resource(Canvas(image.clone()));
    let sprite = Sprite {
        image,
        custom_size: Some(SIZE.as_vec2()),
        flip_y: true,
        ..default()
    };
    commands.spawn((sprite, middle));
}

fn dress(
    bare: Query<(Entity, Option<&Scout>), Added<ChoquetAgent>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<ColorMaterial>>,
    mut commands: Commands,
) {
    for (unit, scout) in &bare {
        let mut look = |mesh: Mesh, colour: Color| {
            (
                Mesh2d(meshes.add(mesh)),
                MeshMaterial2d(materials.add(colour)),
            )
        };
        let (body, rim) = match scout {
            Some(scout) => (
                look(Circle::new(0.5).into(), scout.colour),
                look(Circle::new(0.65).into(), Color::BLACK),
            ),
            None => (
                look(Rhombus::new(1.3, 1.3).into(), ENEMY),
                look(Rhombus::new(1.8, 1.8).into(), Color::WHITE),
            ),
        };
        let rim = (rim, Transform::from_xyz(0.0, 0.0, -0.1));
        commands.entity(unit).insert(body).with_child(rim);
    }
}

/// The chance of an enemy on each tile, blurred a little, since a belief is a sample.
fn belief_heat(war: &FogOfWar) -> Vec<f32> {
    let mut heat = vec![0.0; SIZE.element_product() as usize];
    let hidden = war.enemies().filter(|&enemy| !war.sees(enemy));
    for (tile, chance) in hidden.flat_map(|enemy| war.belief(enemy)) {
        for y in (tile.y - 3).max(0)..(tile.y + 4).min(SIZE.y) {
            for x in (tile.x - 3).max(0)..(tile.x + 4).min(SIZE.x) {
                let squared = ((x - tile.x).pow(2) + (y - tile.y).pow(2)) as f32;
                heat[(y * SIZE.x + x) as usize] += 14.0 * chance as f32 * (-squared / 4.0).exp();
            }
        }
    }
    heat
}

fn paint(
    grid: Single<&NavGrid>,
    blue: Single<(Entity, &FogOfWar)>,
    (outlooks, shown, canvas): (Res<Outlooks>, Res<Shown>, Res<Canvas>),
    mut images: ResMut<Assets<Image>>,
) {
    let (blue, war) = *blue;
    let (Some(outlook), Some(mut image)) = (outlooks.get(blue), images.get_mut(&canvas.0)) else {
        return;
    };
    let colour = |(tile, belief): (Tile, f32)| {
        let is_visible = war.fog().is_visible(tile);
        let fog = if is_visible {
            0.0
        } else if shown.is_fog_lifted {
            0.25
        } else if war.fog().is_explored(tile) {
            0.58
        } else {
            0.82
        };
        if !grid.is_open(tile) {
            return BUILDING.mix(&FOG, 0.8 * fog);
        }
        let heat = if shown.is_danger {
            outlook.tracked_danger(tile) as f32 / 2.0
        } else if is_visible {
            0.0
        } else {
            belief
        };
        GROUND.mix(&FOG, fog).mix(&HEAT, heat / (heat + 1.0))
    };
    let colours = grid.shape().tiles().zip(belief_heat(war)).map(colour);
    image.data = Some(colours.flat_map(Srgba::to_u8_array).collect());
}

fn show_enemies(
    mut enemies: Query<(Entity, &Threat, &Transform, &mut Visibility)>,
    war: Single<&FogOfWar>,
    shown: Res<Shown>,
    mut gizmos: Gizmos,
) {
    for (enemy, threat, at, mut visibility) in &mut enemies {
        if shown.is_fog_lifted || war.sees(enemy) {
            visibility.set_if_neq(Visibility::Inherited);
            gizmos.circle_2d(
                at.translation.xy(),
                threat.radius as f32,
                ENEMY.with_alpha(0.4),
            );
        } else {
            visibility.set_if_neq(Visibility::Hidden);
            if let Some(tile) = war.last_seen_at(enemy) {
                gizmos.cross_2d(centre(tile), 0.5, Color::WHITE);
            }
        }
    }
}

fn draw_paths(scouts: Query<(&Scout, &Transform, &ChoquetPath)>, mut gizmos: Gizmos) {
    // Side by side, since they often share tiles.
    for (lane, (scout, at, path)) in (-1..).zip(&scouts) {
        let ahead = path
            .remaining()
            .map(|tile| centre(tile) + Vec2::new(0.1, 0.2) * lane as f32);
        gizmos.linestrip_2d([at.translation.xy()].into_iter().chain(ahead), scout.colour);
    }
}
