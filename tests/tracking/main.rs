//! The point tracker against the paper and against references, and the object tracker on drawn and on real maps.
#![cfg(feature = "cli")]

mod canvas;
mod command;
mod enumeration;
mod hostile;
mod objects;
mod paper;
mod scenes;
mod setup;
mod stone_soup;
mod study;
