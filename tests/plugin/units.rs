//! Units that take up room.
