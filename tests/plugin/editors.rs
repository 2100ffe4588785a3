//! Levels from Tiled and LDtk, through the asset server.
