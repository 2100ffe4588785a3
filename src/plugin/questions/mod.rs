//! Questions that a game asks and has answered at once.
