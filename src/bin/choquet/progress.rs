use std::io::{IsTerminal, stderr, stdout};
use std::time::{Duration, Instant};

use bevy_choquet::grid::Shape;

const QUIET_START: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(100);
/// From about here the precomputation is long enough to notice.
const MANY_TILES: u64 = 1 << 20;

/// One line on standard error that says how far a long run is. Silent unless that is a terminal.
pub struct ProgressLine {
    total: usize,
    began: Instant,
    /// `None` if nothing is ever shown.
    due: Option<Instant>,
    is_shown: bool,
}

impl ProgressLine {
    pub fn new(total: usize) -> Self {
        let began = Instant::now();
        Self {
            total,
            began,
            due: stderr().is_terminal().then(|| began + QUIET_START),
            is_shown: false,
        }
    }

    pub fn announce_preparation(&mut self, shape: &Shape) {
        let (width, height) = (shape.width(), shape.height());
        if self.due.is_some() && u64::from(width) * u64::from(height) >= MANY_TILES {
            self.draw(&format!("preparing the {width} by {height} map"));
        }
    }

    pub fn show(&mut self, done: usize) {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            self.due = Some(Instant::now() + INTERVAL);
            let seconds = self.began.elapsed().as_secs_f64();
            let (current, total) = (done + 1, self.total);
            self.draw(&format!("query {current} of {total}, {seconds:.1} s"));
        }
    }

    /// Clears the line if results are about to be printed over it.
    pub fn make_way(&mut self) {
        if self.is_shown && stdout().is_terminal() {
            self.draw("");
        }
    }

    fn draw(&mut self, message: &str) {
        eprint!("\r{message:48}\r");
        self.is_shown = !message.is_empty();
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if self.is_shown {
            self.draw("");
        }
    }
}
