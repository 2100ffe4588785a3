//! Beliefs about hidden enemies.
