#[cfg(feature = "debug")]
pub(crate) mod debug;
pub(crate) mod diagnostics;
