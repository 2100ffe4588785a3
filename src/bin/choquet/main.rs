//! `choquet`: plans routes and checks files, with no engine.

mod arguments;
mod check;
mod picture;
mod plan;
mod progress;
mod report;
mod session;
mod together;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use arguments::{Command, PlanArguments};
use session::Session;

/// Any failure, as its message.
type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let Err(error) = run() else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` may stop listening.
    if error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error}");
    ExitCode::from(2)
}

fn run() -> Fallible {
    let output = &mut std::io::stdout().lock();
    match arguments::parse()? {
        Command::Help => Ok(write!(output, "{}", arguments::HELP)?),
        Command::Version => Ok(writeln!(output, "choquet {}", env!("CARGO_PKG_VERSION"))?),
        Command::Plan(arguments) => plan_and_draw(arguments, output),
        Command::Check(files) => check::run(&files, output),
    }
}

fn plan_and_draw(arguments: PlanArguments, output: &mut impl Write) -> Fallible {
    let (session, progress) = Session::load(arguments)?;
    let solutions = if session.arguments.together {
        together::run(&session, progress, output)?
    } else {
        plan::run(&session, progress, output)?
    };
    if let Some(file) = &session.arguments.picture {
        picture::save(file, &session.level, &session.planner, &solutions)
            .map_err(|error| format!("{}: {error}", file.display()))?;
    }
    Ok(())
}
