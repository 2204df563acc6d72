//! What a sweep says about motion, by comparison with earlier sweeps of its sensor. See docs/internals/model.md.
//!
//! Each sweep is kept for a few seconds (`history`) as a range image (`image`) and a likelihood field (`field`). A cell
//! that holds returns is compared with those (`surface`). Cells that have changed form segments (`linking`), which are
//! registered with their past (`register`) and tested for motion (`segment`).

pub(crate) mod field;
pub(crate) mod history;
pub(crate) mod image;
pub(crate) mod linking;
pub(crate) mod register;
pub(crate) mod segment;
pub(crate) mod surface;
