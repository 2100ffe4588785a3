pub(crate) mod observations;
