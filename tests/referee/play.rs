//! Plays a script to its end in front of the referee.

use std::time::Duration;

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::board::*;
use crate::game::*;
use crate::maps::{chance, pick};
use crate::referee::Referee;
use crate::script::*;
use crate::twins::{Bystanders, Moment, Variant, edit_idly};
use crate::violation::{Kind, Violation};

/// After this many frames in which nothing moves, a game with no complaint is over.
const REST: u32 = 30;
/// An agent that has been turned often may wait this long at a closed step before it goes round.
const PATIENCE: u32 = 800;
/// A game in which no order gets anywhere for this long will never rest.
const ENDLESS: u32 = 1_500;

/// The longest queue has passed the slowest doorman several times by then.
const LONGEST: u32 = 20_000;

pub struct Played {
    pub violations: Vec<Violation>,
    pub history: Vec<Moment>,
}

struct Table<'a> {
    game: Game<'a>,
    referee: Referee<'a>,
    variant: Variant,
    /// For the walks of enemies.
    random: Rng,
    /// For each agent, the frames that it has waited at a gate with a doorman.
    waits: Vec<u32>,
    /// When doormen will shut the links that they have opened.
    closings: Vec<(u32, usize)>,
}

pub fn play(script: &Script, variant: Variant) -> Played {
    let mut app = new_app(script.execution);
    let mut bystanders =
        (variant == Variant::Bystanders).then(|| Bystanders::new(script.seed, app.world_mut()));
    let setting = if let Variant::Moved(setting) = variant {
        setting
    } else {
        script.setting
    };
    let game = Game::new(script, setting, app);
    let mut table = Table {
        referee: Referee::new(&game),
        game,
        variant,
        random: Rng::with_seed(script.seed),
        waits: vec![0; script.agents.len()],
        closings: Vec::new(),
    };
    let (mut history, mut actions) = (Vec::new(), script.actions.iter().peekable());
    let watched = std::env::var("CHOQUET_REFEREE_AGENT")
        .ok()
        .map(|agent| agent.parse().unwrap());
    loop {
        let frame = table.referee.frame;
        // A save holds no event, so it is made before the frame's other actions cause any.
        let mut due: Vec<&Action> =
            std::iter::from_fn(|| actions.next_if(|(due, _)| *due == frame))
                .map(|(_, action)| action)
                .collect();
        due.sort_by_key(|&action| *action != Action::Reload);
        due.into_iter().for_each(|action| table.act(action.clone()));
        table.act_by_habit();
        if let Some(bystanders) = &mut bystanders {
            bystanders.bustle(&mut table.game);
        }
        if variant == Variant::IdleEdits {
            edit_idly(&mut table.game, &table.referee);
        }
        if !table.game.update() {
            table
                .referee
                .blame(Kind::Starved, None, "the workers never finish".into());
            break;
        }
        if let Some(agent) = watched {
            crate::report::trace(&table.game, frame, agent);
        }
        table.referee.watch(&mut table.game);
        history.push(Moment::of(&table.referee));
        if script.execution == Execution::Auto && table.referee.has_young_suspicion() {
            std::thread::sleep(Duration::from_millis(5));
        }
        if table.is_over() {
            break;
        }
        table.referee.frame += 1;
    }
    Played {
        violations: table.referee.violations,
        history,
    }
}

impl Table<'_> {
    fn act(&mut self, action: Action) {
        let (game, referee) = (&mut self.game, &mut self.referee);
        match action {
            Action::Order(agent, mut order) => {
                if let Goal::Along(tiles) = &mut order.goal {
                    let Some(drawn) = draw_way(referee, agent, tiles[0]) else {
                        return;
                    };
                    *tiles = drawn;
                }
                let id = game.send(agent, &order);
                return referee.note_order(agent, order, id);
            }
            Action::BuildOver(obstacle, agent, radius) => {
                if let Some(tile) = referee.agents[agent].seen.as_ref().map(|seen| seen.tile) {
                    self.act(Action::Build(obstacle, tile, radius, '#'));
                }
                return;
            }
            Action::Reload => {
                if self.variant != Variant::Unsaved {
                    game.reload();
                }
                game.app.world_mut().trigger(Resynchronise);
                game.app.world_mut().flush();
            }
            Action::Unlock(link) if !referee.truth.gates[link].is_locked => return,
            Action::Forget(side, _) | Action::Hear(side, _) if game.war(side).is_none() => return,
            _ => game.act(&action, |enemy| referee.truth.enemies[enemy].tile),
        }
        referee.note(&action);
        if let Action::Enable(agent) = action {
            referee.agents[agent].seen = game.read_agent(agent);
        }
    }

    /// Enemies roam, doormen let agents through, and in the end patrols are called off.
    fn act_by_habit(&mut self) {
        let (script, frame) = (self.game.script, self.referee.frame);
        for enemy in
            (0..script.enemies.len()).filter(|_| frame % 16 == 15 && frame < script.end() + 60)
        {
            let truth = &self.referee.truth;
            let state = &truth.enemies[enemy];
            if state.roams && state.is_alive && state.is_hidden && chance(&mut self.random, 80) {
                let ground = truth.board.ground(Body::PLAIN, Impassable::Ignored);
                let steps = ground.steps(state.tile);
                let tiles: Vec<Tile> = steps.map(|step| step.to).chain([state.tile]).collect();
                let tile = pick(&mut self.random, &tiles);
                self.act(Action::MoveEnemy(enemy, tile));
            }
        }
        for (_, link) in self
            .closings
            .extract_if(.., |(due, _)| *due == frame)
            .collect::<Vec<_>>()
        {
            self.act(Action::Shut(link));
        }
        for agent in 0..script.agents.len() {
            let referee = &self.referee;
            let gate = referee.agents[agent]
                .seen
                .as_ref()
                .and_then(|seen| seen.gate);
            let has_gate = self
                .game
                .agent(agent)
                .is_some_and(|agent| agent.contains::<AtGate>());
            let gate = gate.filter(|&(link, is_let)| {
                let gate = &referee.truth.gates[link];
                has_gate && !is_let && gate.is_shut && !gate.is_locked
            });
            match gate.and_then(|(link, _)| Some((link, script.doormen[link]?))) {
                Some((link, doorman)) if self.waits[agent] >= doorman.delay => {
                    match doorman.opens_for {
                        None => self.act(Action::LetThrough(agent, link)),
                        Some(frames) => {
                            self.act(Action::Open(link));
                            // In the end it must let the slowest through, or no game could rest.
                            let least = if frame > script.end() { 40 } else { 0 };
                            self.closings.push((frame + frames.max(least), link));
                        }
                    }
                }
                Some(_) => self.waits[agent] += 1,
                None => self.waits[agent] = 0,
            }
            let referee = &self.referee;
            if frame >= script.end() + 150
                && let Some(order) = referee.walked(agent)
                && matches!(referee.orders[order].order.goal, Goal::Patrol(_))
                && referee.agents[agent]
                    .line
                    .iter()
                    .all(|&later| later <= order || referee.orders[later].is_found == Some(false))
            {
                self.act(Action::Cancel(agent));
            }
        }
    }

    fn is_over(&mut self) -> bool {
        let (referee, frame) = (&mut self.referee, self.game.script.end());
        let moves = referee.agents.iter().map(|agent| agent.moved_at);
        let last_move = moves.fold(frame, u32::max);
        // A doorman may open and shut for ever for units that bar each other's way.
        let last_stir = last_move.max(referee.progress_at.min(last_move + ENDLESS));
        let still = referee.frame.saturating_sub(last_stir);
        let is_endless = referee.frame > referee.progress_at.max(frame) + ENDLESS && still < REST;
        if is_endless || referee.frame > frame + LONGEST {
            let mover =
                (0..referee.agents.len()).max_by_key(|&agent| referee.agents[agent].moved_at);
            referee.blame(
                Kind::NeverRests,
                mover,
                "it still moves, and no order gets anywhere".into(),
            );
            return true;
        }
        let is_answered = |order: &usize| referee.orders[*order].turn_at.is_none();
        let is_due = still > 0 && (still.is_multiple_of(REST) || still >= PATIENCE);
        let is_busy =
            self.waits.iter().any(|&wait| wait > 0) || !referee.open.iter().all(is_answered);
        if !is_due || (is_busy && still < PATIENCE) {
            return false;
        }
        let complaints = referee.complaints();
        let is_blocked = |&(agent, ..): &(usize, _, _)| {
            referee.agents[agent]
                .seen
                .as_ref()
                .is_some_and(|seen| seen.state == AgentState::Blocked)
        };
        let patience = if complaints.iter().any(is_blocked) {
            PATIENCE
        } else {
            PATIENCE / 4
        };
        if still >= patience || complaints.is_empty() {
            complaints
                .into_iter()
                .for_each(|(agent, kind, what)| referee.blame(kind, Some(agent), what));
            return true;
        }
        false
    }
}

/// The way that a player would draw for an agent at rest: the shortest, whatever its danger.
fn draw_way(referee: &Referee, agent: usize, end: Tile) -> Option<Vec<Tile>> {
    let watched = &referee.agents[agent];
    let seen = watched
        .seen
        .as_ref()
        .filter(|seen| seen.tile == seen.under && seen.holds.len() < 2)?;
    let board = referee.side_of(agent).board();
    let ways = board
        .ground(referee.script.agents[agent].body, Impassable::AsGap)
        .flood(seen.tile);
    let tiles = [seen.tile]
        .into_iter()
        .chain(ways.to(end).into_iter().map(|step| step.to));
    // With no way there, the list has a step that cannot be taken.
    let tiles = tiles.chain(ways.cost(end).is_none().then_some(end));
    matches!(seen.state, AgentState::Idle | AgentState::Arrived).then(|| tiles.collect())
}
