//! Times adaptive ranking against other pathfinders. `docs/performance.md` gives the method.

mod cases;
mod contest;
mod generate;
mod growth;
mod measure;
#[cfg(feature = "northstar")]
mod northstar;
mod plain;
mod plot;
mod reuse;
mod scattered;
mod threads;

use std::path::PathBuf;

use lexopt::prelude::*;

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
cargo compare [contest] [scattered] [reuse] [threads] [growth] [OPTIONS]

Runs the named parts, or all five.
  --cases DIR   MAP-N.level.ron, MAP.queries.scen, *.profile.ron and perhaps answers.tsv,
                in place of generated maps
  --only TEXT   the cases whose 'level profile' holds this text
  --quick       in the contest, only plain A* and our two modes
  --no-paper    in the contest, all but Algorithms 2 and 3, which take most of its time
  --moving      in the contest, every threat has just moved
  --plot FILE   draw regret against time";

fn main() -> Fallible {
    let (mut folder, mut plot) = (None::<PathBuf>, None::<PathBuf>);
    let (mut only, mut parts) = (String::new(), Vec::new());
    let mut rules = contest::Rules {
        has_northstar: true,
        has_paper: true,
        are_threats_moving: false,
    };
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("cases") => folder = Some(parser.value()?.into()),
            Long("plot") => plot = Some(parser.value()?.into()),
            Long("only") => only = parser.value()?.string()?,
            Long("quick") => {
                rules.has_northstar = false;
                rules.has_paper = false;
            }
            Long("no-paper") => rules.has_paper = false,
            Long("moving") => rules.are_threats_moving = true,
            Value(part)
                if ["contest", "scattered", "reuse", "threads", "growth"]
                    .iter()
                    .any(|known| part == *known) =>
            {
                parts.push(part)
            }
            _ => {
                eprintln!("{USAGE}");
                std::process::exit(2);
            }
        }
    }
    let wants = |part: &str| parts.is_empty() || parts.iter().any(|asked| asked == part);
    let mut cases = folder.map_or_else(generate::cases, |folder| cases::load(&folder))?;
    cases.retain(|case| case.name.contains(&only));
    if cases.is_empty() {
        return Err("there is no case to run".into());
    }
    if wants("contest") {
        let scores = contest::run(&cases, rules)?;
        if let Some(file) = plot {
            std::fs::write(file, plot::svg(&scores))?;
        }
    }
    if wants("scattered") {
        scattered::run(&cases)?;
    }
    if wants("reuse") {
        reuse::run(&cases)?;
    }
    if wants("threads") {
        threads::run(&cases)?;
    }
    if wants("growth") {
        growth::run()?;
    }
    Ok(())
}
