use std::io::Write;
use std::path::{Path, PathBuf};

use bevy_choquet::format::{BenchmarkQuery, Level, Profile};

use crate::Fallible;

/// The files that have loaded and are to be tried against each other, with their names.
#[derive(Default)]
struct Loaded {
    levels: Vec<(String, Level)>,
    profiles: Vec<(String, Profile)>,
}

/// Reports on every file, then fails if any was at fault.
pub fn run(files: &[PathBuf], output: &mut impl Write) -> Fallible {
    let mut faults = 0;
    let mut tell = |result: Fallible<String>| match result {
        Ok(summary) => writeln!(output, "ok: {summary}"),
        Err(error) => {
            faults += 1;
            writeln!(std::io::stderr(), "error: {error}")
        }
    };
    let mut loaded = Loaded::default();
    for file in files {
        tell(loaded.add(file))?;
    }
    for (profile_name, profile) in &loaded.profiles {
        for (level_name, level) in &loaded.levels {
            tell(match profile.criterion(level.beliefs()) {
                Ok(_) => Ok(format!("{profile_name} fits {level_name}")),
                Err(error) => Err(format!("{error} (with {level_name})").into()),
            })?;
        }
    }
    if faults == 0 {
        Ok(())
    } else {
        Err(format!("checks that failed: {faults}").into())
    }
}

/// Prints what looks wrong in a level that has loaded.
pub fn warn(level: &Level) {
    for warning in level.warnings() {
        // A closed standard error is no reason to stop.
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
}

impl Loaded {
    /// Reads a file of the kind that its name ends in, and returns a summary.
    fn add(&mut self, file: &Path) -> Fallible<String> {
        let name = file.display().to_string();
        let ends_with = |ending| name.to_lowercase().ends_with(ending);
        let summary;
        if ends_with("profile.ron") {
            let profile = Profile::load(file)?;
            summary = format!("{:?}, {:?}", profile.capacity(), profile.disutility());
            self.profiles.push((name.clone(), profile));
        } else if ends_with("level.ron") || ends_with(".map") {
            let level = Level::load(file)?;
            warn(&level);
            let (width, height) = (level.grid().shape().width(), level.grid().shape().height());
            let scenarios = level.beliefs().names().join(", ");
            summary = format!("{width} by {height} tiles; scenarios: {scenarios}");
            self.levels.push((name.clone(), level));
        } else if ends_with(".scen") {
            summary = format!("queries: {}", BenchmarkQuery::load_all(file)?.len());
        } else {
            let cause = "the name must end in .level.ron, .profile.ron, .map or .scen";
            return Err(format!("{name}: {cause}").into());
        }
        Ok(format!("{name}: {summary}"))
    }
}
