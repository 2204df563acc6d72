//! The readers of recordings, on files that the tests write and on recorded data.
#![cfg(feature = "cli")]

mod bags;
mod clouds;
mod containers;
mod csv;
mod damage;
mod decisions;
mod field;
mod frames;
mod kitti;
mod layouts;
mod messages;
mod pace;
mod recorded;
mod support;
