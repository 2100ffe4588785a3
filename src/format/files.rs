//! The files that a level names, and the paths to them.

use std::task::{Context, Poll, Waker};

use super::FormatError;

/// Where a level's other files come from.
pub(crate) trait Files {
    /// The name for messages and the contents of the file at `path`, which is relative to the level.
    async fn read(&mut self, path: &str) -> Result<(String, Vec<u8>), FormatError>;
}

/// A function serves for files that are read without waiting.
impl<F: FnMut(&str) -> Result<(String, Vec<u8>), FormatError>> Files for F {
    async fn read(&mut self, path: &str) -> Result<(String, Vec<u8>), FormatError> {
        self(path)
    }
}

/// Finishes work whose files are all read without waiting.
pub(super) fn read_now<T>(work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    loop {
        if let Poll::Ready(done) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return done;
        }
    }
}

/// One `/` between parts. An asset source, as in `embedded://`, stays.
pub(super) fn tidy_path(path: &str) -> String {
    let single = |path: &str| path.replace('\\', "/").replace("//", "/");
    match path.split_once("://") {
        Some((source, rest)) => format!("{source}://{}", single(rest)),
        None => single(path),
    }
}

/// The path of a file that `file` names as `relative`.
#[cfg(any(feature = "tiled", feature = "ldtk"))]
pub(super) fn beside(file: &str, relative: &str) -> String {
    let relative = tidy_path(relative);
    if relative.starts_with('/') || relative.contains(":/") {
        return relative;
    }
    let mut parts: Vec<&str> = file.split('/').collect();
    parts.pop();
    for part in relative.split('/') {
        let is_in_folder = parts
            .last()
            .is_some_and(|last| !matches!(*last, "" | "." | ".."));
        match part {
            "." => {}
            ".." if is_in_folder => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
