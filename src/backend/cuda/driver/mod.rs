//! A safe layer over the CUDA driver.
//!
//! A [`Device`] is a context and one stream. All work is queued on that stream through [`Gpu`], which proves that the
//! context is current. Every resource keeps its device alive, and waits for the stream before it is released.

mod api;
mod buffer;
mod context;
mod device;
mod event;
mod module;
mod pinned;
mod sys;

pub(crate) use buffer::{Buffer, DevicePtr, Extent};
pub(crate) use device::{Device, Gpu, Placement};
pub(crate) use event::Event;
pub(crate) use module::{Kernel, Module};
pub(crate) use pinned::{Pinned, Staging};
