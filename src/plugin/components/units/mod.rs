//! Units that take up room, and links that make them wait.
