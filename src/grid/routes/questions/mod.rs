//! Questions that are answered at once: movement ranges, and the value of a drawn path.
