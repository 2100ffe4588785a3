//! Following, ranges, falling back and waypoints.
