//! Vision, and the observations that the plugin makes.
