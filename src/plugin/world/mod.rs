pub(crate) mod caches;
pub(crate) mod context;
pub(crate) mod criteria;
pub(crate) mod gather;
pub(crate) mod outlook;
pub(crate) mod refresh;
