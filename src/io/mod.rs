//! Readers of recordings.
