//! What a vehicle asks of the library: sensors at their own rates, path risk, objects, and changes on the way.
#![cfg(feature = "cli")]

mod changes;
mod inbox;
mod objects;
mod risk;
mod support;
mod timing;
