use std::io::Write;
use std::path::{Path, PathBuf};

use bevy_choquet::format::{BenchmarkQuery, Level, Profile};

use crate::Fallible;

enum Checked {
    Level(Level),
    Profile(Profile),
    Queries(usize),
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
    let (mut levels, mut profiles) = (Vec::new(), Vec::new());
    for file in files {
        let name = file.display();
        tell(load(file).map(|checked| match checked {
            Checked::Queries(count) => format!("{name}: queries: {count}"),
            Checked::Profile(profile) => {
                let summary = format!(
                    "{name}: {:?}, {:?}",
                    profile.capacity(),
                    profile.disutility()
                );
                profiles.push((name, profile));
                summary
            }
            Checked::Level(level) => {
                warn(&level);
                let (shape, scenarios) = (level.grid().shape(), level.beliefs().names().join(", "));
                let summary = format!(
                    "{name}: {} by {} tiles; scenarios: {scenarios}",
                    shape.width(),
                    shape.height()
                );
                levels.push((name, level));
                summary
            }
        }))?;
    }
    for (profile_name, profile) in &profiles {
        for (level_name, level) in &levels {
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

fn load(file: &Path) -> Fallible<Checked> {
    let name = file.to_string_lossy().to_lowercase();
    if name.ends_with("profile.ron") {
        Ok(Checked::Profile(Profile::load(file)?))
    } else if name.ends_with("level.ron") || name.ends_with(".map") {
        Ok(Checked::Level(Level::load(file)?))
    } else if name.ends_with(".scen") {
        Ok(Checked::Queries(BenchmarkQuery::load_all(file)?.len()))
    } else {
        Err(format!(
            "{}: the name must end in .level.ron, .profile.ron, .map or .scen",
            file.display()
        )
        .into())
    }
}
