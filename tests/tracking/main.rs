//! The point tracker against the paper and against references, and the object tracker on drawn and on real maps.
#![cfg(feature = "cli")]

mod enumeration;
mod hostile;
mod paper;
mod setup;
mod stone_soup;
mod study;
