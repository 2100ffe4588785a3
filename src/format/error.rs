use std::fmt;

/// What is wrong with a file, and where. It prints as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatError {
    file: String,
    position: Option<(usize, usize)>,
    cause: String,
}

impl FormatError {
    pub(crate) fn new(file: &str, cause: impl ToString) -> Self {
        Self {
            file: file.into(),
            position: None,
            cause: cause.to_string(),
        }
    }

    pub(crate) fn unreadable(file: &str, cause: impl fmt::Display) -> Self {
        Self::new(file, format!("cannot be read: {cause}"))
    }

    pub(super) fn at(self, line: usize, column: usize) -> Self {
        Self {
            position: Some((line, column)),
            ..self
        }
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line and the column in characters, both from 1, unless the whole file is at fault.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.position {
            Some((line, column)) => {
                write!(formatter, "{}:{line}:{column}: {}", self.file, self.cause)
            }
            None => write!(formatter, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for FormatError {}
