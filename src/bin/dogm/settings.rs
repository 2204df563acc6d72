//! The flags that choose a config.
