use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use bevy_choquet::grid::{Sight, Tile};
use bevy_choquet::search::{Algorithm, Options, Probabilities, Work};
use lexopt::prelude::*;

use crate::Fallible;

pub const HELP: &str = "\
Plans robust paths on a level, and checks level and profile files.

Usage:
  choquet plan LEVEL [--profile FILE] (--from X,Y --to X,Y | --queries FILE.scen) [options]
  choquet check FILE...

LEVEL is a .level.ron or a Moving AI .map. A tile is X,Y or X,Y,FLOOR.
`check` also tries each profile that it is given against each level.

Options of `plan`:
  --profile FILE       the agent's .profile.ron; without one it is risk-neutral
  --to X,Y             a goal; repeat it to take the best of several
  --algorithm NAME     adaptive (default), ranking or multiobjective
  --probabilities P    for the last two: max-entropy (default), shapley, or P1,P2,...
  --tolerance T        stop at this proved gap (default 0.01); 0 asks for the optimum
  --seconds S          a time limit for each query, in place of the work budget
  --quick              the first robust path, without its proof
  --sight R            a plan that branches on what is seen within R tiles;
                       it replaces the profile's sight
  --through-walls      with --sight: it needs no line of sight
  --together           the queries are units that leave at once and take up room
  --json               one line of JSON for each query
  --png FILE           draw the map, the threats and the paths

Exit status: 0 if every query got a line; 2 for a bad file or argument.
";

pub enum Command {
    Help,
    Version,
    Plan(PlanArguments),
    Check(Vec<PathBuf>),
}

pub struct PlanArguments {
    pub level: PathBuf,
    pub profile: Option<PathBuf>,
    pub queries: Queries,
    pub options: Options,
    pub time_limit: Option<Duration>,
    pub sight: Option<Sight>,
    pub together: bool,
    pub as_json: bool,
    pub picture: Option<PathBuf>,
}

pub enum Queries {
    One(Tile, Vec<Tile>),
    File(PathBuf),
}

pub fn parse() -> Fallible<Command> {
    let mut parser = lexopt::Parser::from_env();
    let command = match parser.next() {
        Ok(Some(Short('h') | Long("help"))) => Ok(Command::Help),
        Ok(Some(Short('V') | Long("version"))) => Ok(Command::Version),
        Ok(Some(Value(word))) if word == "help" => Ok(Command::Help),
        Ok(Some(Value(word))) if word == "plan" => plan(parser),
        Ok(Some(Value(word))) if word == "check" => check(parser),
        _ => Err("expected the command `plan` or `check`".into()),
    };
    command.map_err(|error| format!("{error}\nSee `choquet --help`.").into())
}

fn check(mut parser: lexopt::Parser) -> Fallible<Command> {
    let mut files = Vec::new();
    while let Some(argument) = parser.next()? {
        match argument {
            Short('h') | Long("help") => return Ok(Command::Help),
            Value(file) => files.push(file.into()),
            other => return Err(other.unexpected().into()),
        }
    }
    if files.is_empty() {
        Err("`check` needs at least one file".into())
    } else {
        Ok(Command::Check(files))
    }
}

fn plan(mut parser: lexopt::Parser) -> Fallible<Command> {
    let (mut level, mut profile, mut from, mut scen, mut picture) = (None, None, None, None, None);
    let (mut algorithm, mut probabilities, mut tolerance) = (None, None, None);
    let (mut goals, mut seconds, mut range) = (Vec::new(), None, None);
    let mut given = BTreeSet::new();
    while let Some(argument) = parser.next()? {
        let flag = match argument {
            Short('h') | Long("help") => return Ok(Command::Help),
            Value(file) if level.is_none() => {
                level = Some(file.into());
                continue;
            }
            Long(flag) => flag.to_owned(),
            other => return Err(other.unexpected().into()),
        };
        let mut text = || -> Fallible<String> { Ok(parser.value()?.string()?) };
        match flag.as_str() {
            "json" | "quick" | "together" | "through-walls" => {}
            "sight" => range = Some(amount(&flag, &text()?)?),
            "from" => from = Some(tile(&flag, &text()?)?),
            "to" => goals.push(tile(&flag, &text()?)?),
            "algorithm" => algorithm = Some(text()?),
            "probabilities" => probabilities = Some(parse_probabilities(&text()?)?),
            "tolerance" => tolerance = Some(amount(&flag, &text()?)?),
            "seconds" => seconds = Some(amount(&flag, &text()?)?),
            "profile" => profile = Some(parser.value()?.into()),
            "queries" => scen = Some(parser.value()?.into()),
            "png" => picture = Some(parser.value()?.into()),
            _ => return Err(format!("unknown option --{flag}").into()),
        }
        if !given.insert(flag.clone()) && flag != "to" {
            return Err(format!("--{flag} is given twice").into());
        }
    }
    let level = level.ok_or("`plan` needs a level")?;
    let queries = match (from, goals.is_empty(), scen) {
        (Some(from), false, None) => Queries::One(from, goals),
        (None, true, Some(file)) => Queries::File(file),
        _ => return Err("give either --from and --to, or --queries".into()),
    };
    let algorithm = parse_algorithm(algorithm.as_deref(), probabilities)?;
    let mut options = Options::default().with_algorithm(algorithm);
    if let Some(tolerance) = tolerance {
        options = options.with_tolerance(tolerance);
    }
    if seconds.is_some() {
        options = options.with_work_limit(Work::UNLIMITED);
    }
    if given.contains("quick") {
        options = options.quick();
    }
    let (together, through_walls) = (given.contains("together"), given.contains("through-walls"));
    let sight = range.map(Sight::new).transpose();
    let sight = match sight.map_err(|cause| format!("--sight: {cause}"))? {
        Some(_) if together => return Err("--sight and --together exclude each other".into()),
        Some(sight) if through_walls => Some(sight.through_walls()),
        None if through_walls => return Err("--through-walls needs --sight".into()),
        other => other,
    };
    Ok(Command::Plan(PlanArguments {
        sight,
        together,
        level,
        profile,
        queries,
        options,
        time_limit: seconds.map(|seconds| Duration::from_secs_f64(seconds.min(1e9))),
        as_json: given.contains("json"),
        picture,
    }))
}

fn parse_algorithm(
    name: Option<&str>,
    probabilities: Option<Probabilities>,
) -> Fallible<Algorithm> {
    match name.unwrap_or("adaptive") {
        "adaptive" if probabilities.is_none() => Ok(Algorithm::Adaptive),
        "adaptive" => Err("--probabilities needs --algorithm ranking or multiobjective".into()),
        "ranking" => Ok(Algorithm::Ranking(probabilities.unwrap_or_default())),
        "multiobjective" => Ok(Algorithm::Multiobjective(probabilities.unwrap_or_default())),
        other => {
            Err(format!("--algorithm is adaptive, ranking or multiobjective, not `{other}`").into())
        }
    }
}

fn list<T: std::str::FromStr>(text: &str) -> Option<Vec<T>> {
    text.split(',')
        .map(|part| part.trim().parse().ok())
        .collect()
}

fn parse_probabilities(text: &str) -> Fallible<Probabilities> {
    match text {
        "max-entropy" => Ok(Probabilities::MaxEntropy),
        "shapley" => Ok(Probabilities::Shapley),
        _ => list(text).map(Probabilities::Given).ok_or_else(|| {
            format!(
                "--probabilities is max-entropy, shapley or numbers such as 0.4,0.6, not `{text}`"
            )
            .into()
        }),
    }
}

fn tile(flag: &str, text: &str) -> Fallible<Tile> {
    match list::<i32>(text).as_deref() {
        Some(&[x, y]) => Ok(Tile::new(x, y)),
        Some(&[x, y, floor @ 0..=0xFFFF]) => Ok(Tile::new(x, y).on_floor(floor as u16)),
        _ => Err(format!("--{flag} takes whole numbers as X,Y or X,Y,FLOOR, not `{text}`").into()),
    }
}

fn amount(flag: &str, text: &str) -> Fallible<f64> {
    let number = text.parse().ok().filter(|&number: &f64| number >= 0.0);
    number.ok_or_else(|| format!("--{flag} takes a number, 0 or more, not `{text}`").into())
}
