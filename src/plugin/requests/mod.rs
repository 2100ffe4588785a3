pub(crate) mod deliver;
pub(crate) mod dispatch;
pub(crate) mod queue;
pub(crate) mod review;
pub(crate) mod start;
