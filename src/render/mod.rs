//! Pictures of a map.
