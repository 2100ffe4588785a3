pub(crate) mod advance;
pub(crate) mod follower;
pub(crate) mod motion;
