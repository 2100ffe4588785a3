//! What a failing seed prints.

use std::fmt::Write;

use crate::board::index;
use crate::game::Game;
use crate::referee::Referee;
use crate::script::*;

const LEGEND: &str = "@ the agent, * its path, u unit, U holds ground, a agent, E enemy, = link, X impassable, ! danger";

/// Shortens what `Debug` prints.
pub fn tidy(text: &str) -> String {
    let mut parts = text.split("Tile { floor: 0, y: ");
    let mut short = parts.next().unwrap().to_owned();
    for part in parts {
        let (y, rest) = part.split_once(", x: ").unwrap();
        let (x, rest) = rest.split_once(" }").unwrap();
        write!(short, "({x}, {y}){rest}").unwrap();
    }
    let noise = [
        "Order { goal: ",
        ", builders: []",
        "builders: ",
        "ThreatSpec ",
        ", line_of_sight: false",
        "falloff: ",
        " }",
    ];
    let short = short.replace("1000000000000.0", "impassable");
    noise
        .iter()
        .fold(short, |text, noise| text.replace(noise, ""))
}

impl Referee<'_> {
    pub fn picture(&self, agent: Option<usize>) -> String {
        let side = agent.map_or(self.sides.last().unwrap(), |agent| self.side_of(agent));
        let (shape, mut letters) = (self.script.map.shape, self.truth.board.letters.clone());
        for (letter, tile) in letters
            .iter_mut()
            .zip(shape.tiles())
            .filter(|(letter, _)| !"#W".contains(**letter))
        {
            *letter = match side.costs.least(tile) {
                1e11.. => 'X',
                2.0.. => '!',
                _ => *letter,
            };
        }
        let seen = agent.and_then(|agent| self.agents[agent].seen.as_ref());
        let path = seen
            .and_then(|seen| seen.path.as_ref())
            .into_iter()
            .flat_map(|path| &path.rest);
        let links = self
            .script
            .map
            .links
            .iter()
            .flat_map(|link| [(link.from, '='), (link.to, '=')]);
        let enemies = self
            .truth
            .enemies
            .iter()
            .filter(|enemy| enemy.is_alive)
            .map(|enemy| (enemy.tile, 'E'));
        let agents = self
            .agents
            .iter()
            .zip(&self.script.agents)
            .filter_map(|(watched, spec)| {
                let letter = if spec.holds_ground {
                    'U'
                } else if spec.is_unit {
                    'u'
                } else {
                    'a'
                };
                Some((watched.seen.as_ref()?.tile, letter))
            });
        for (tile, letter) in path
            .map(|&tile| (tile, '*'))
            .chain(links)
            .chain(enemies)
            .chain(agents)
            .chain(seen.map(|seen| (seen.tile, '@')))
        {
            if let Some(at) = index(&shape, tile) {
                letters[at] = letter;
            }
        }
        let mut text = String::new();
        if let (Some(agent), Some(seen)) = (agent, seen) {
            writeln!(
                text,
                "agent {agent} is {:?} at {}, exactly {:.2}",
                seen.state, seen.tile, seen.at
            )
            .unwrap();
        }
        let (origin, width) = (shape.origin(), shape.width() as usize);
        let ruler: String = (0..width.min(40) as i32)
            .map(|x| ((origin.x + x).abs() % 10).to_string())
            .collect();
        writeln!(text, "    {ruler}  from x = {}", origin.x).unwrap();
        for (row, y) in letters.chunks(width).zip(origin.y..).take(20) {
            writeln!(text, "{y:>3} {}", String::from_iter(row.iter().take(40))).unwrap();
        }
        text
    }
}

/// `3-6 9` for 3, 4, 5, 6 and 9.
fn runs(numbers: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .map(run)
        .collect::<Vec<_>>()
        .join(" ")
}

fn describe_agent(agent: &Agent) -> String {
    let Agent {
        side,
        capacity,
        disutility,
        vision,
        body,
        ..
    } = agent;
    let kind = if agent.holds_ground {
        "unit that holds ground"
    } else if agent.is_unit {
        "unit"
    } else {
        "agent"
    };
    let movement = if agent.is_follower {
        "follower"
    } else {
        "own movement"
    };
    let capacity = format!("{capacity:?}");
    let capacity = capacity.split("([").next().unwrap();
    let roads = if body.shuns_roads {
        ", shuns roads"
    } else {
        ""
    };
    format!(
        "{kind}, {movement}, side {side}, size {}{roads}, {capacity}, {disutility:?}, vision {vision:?}",
        body.size
    )
}

impl Script {
    pub fn describe(&self) -> String {
        let mut lines = vec![
            LEGEND.to_owned(),
            format!(
                "{:?}, {:?}, {:?}",
                self.map.shape.topology(),
                self.execution,
                self.setting
            ),
        ];
        for (number, link) in self.map.links.iter().enumerate() {
            let (way, is_cut) = (
                if link.one_way { "->" } else { "<->" },
                self.cut_link == Some(number),
            );
            let cut = if is_cut { ", impassable" } else { "" };
            lines.push(format!(
                "link {number}: {} {way} {}, doorman {:?}{cut}",
                link.from, link.to, self.doormen[number]
            ));
        }
        lines.extend(
            self.known_threats
                .iter()
                .map(|threat| format!("known: {threat:?}")),
        );
        lines.extend(
            self.suspects
                .iter()
                .map(|places| format!("suspect: {places:?}")),
        );
        let guessed = self
            .scenarios
            .iter()
            .find(|guess| !guess.hazards.is_empty());
        lines.extend(guessed.map(|guess| format!("suspected hazards: {:?}", guess.hazards)));
        lines.extend(
            (!self.hazards.is_empty()).then(|| format!("true hazards: {:?}", self.hazards)),
        );
        lines.push(format!(
            "{} scenarios, named: {}; lookouts: {:?}",
            self.scenarios.len(),
            self.are_scenarios_named,
            self.lookouts
        ));
        for (number, enemy) in self.enemies.iter().enumerate() {
            let Enemy {
                start,
                threat,
                hidden_from,
                also_hidden_from: also,
                announces_death,
                ..
            } = enemy;
            let roams = enemy
                .roams
                .as_ref()
                .map(|roams| (&roams.prior, roams.is_death_announced));
            lines.push(format!("enemy {number} at {start}: {threat:?}, hidden from {hidden_from} and {also:?}, roams {roams:?}, announces death {announces_death}"));
        }
        let numbered: Vec<(usize, String)> =
            self.agents.iter().map(describe_agent).enumerate().collect();
        for squad in numbered.chunk_by(|a, b| a.1 == b.1) {
            let numbers: Vec<usize> = squad.iter().map(|&(number, _)| number).collect();
            lines.push(format!(
                "agents {} from {}: {}",
                runs(&numbers),
                self.agents[numbers[0]].start,
                squad[0].1
            ));
        }
        // Each order once, with all its frames and agents.
        let mut deeds: Vec<(String, Vec<usize>, Vec<usize>)> = Vec::new();
        for (frame, action) in &self.actions {
            let (what, agent) = match action {
                Action::Order(agent, order) => (format!("{order:?}"), Some(*agent)),
                other => (format!("{other:?}"), None),
            };
            let place = deeds
                .iter()
                .position(|(known, ..)| *known == what)
                .unwrap_or_else(|| {
                    deeds.push((what, Vec::new(), Vec::new()));
                    deeds.len() - 1
                });
            let (_, frames, agents) = &mut deeds[place];
            frames.extend(Some(*frame as usize).filter(|frame| !frames.contains(frame)));
            agents.extend(agent.filter(|agent| !agents.contains(agent)));
        }
        for (what, frames, agents) in deeds {
            let who = if agents.is_empty() {
                String::new()
            } else {
                format!("agents {}: ", runs(&agents))
            };
            lines.push(format!("frame {}: {who}{what}", runs(&frames)));
        }
        lines.join("\n")
    }
}

/// One line about one agent, with the events that the referee is about to hear.
pub fn trace(game: &Game, frame: u32, agent: usize) {
    let events = game.events_of(agent);
    if let Some(seen) = game.read_agent(agent) {
        let (state, holds, gate) = (&seen.state, &seen.holds, seen.gate);
        let rest = seen.path.map(|path| {
            (
                path.rest[..path.rest.len().min(3)].to_vec(),
                path.rest.last().copied(),
            )
        });
        let line = format!(
            "{frame}: {state:?} at {:.2}, holds {holds:?}, gate {gate:?}, path {rest:?} {events:?}",
            seen.at
        );
        println!("{}", tidy(&line));
    }
}
