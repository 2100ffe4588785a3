//! Plays closed-loop runs under fog.

fn main() {}
