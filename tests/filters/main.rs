//! The filters other than `ds-phd`: updates worked by hand, and what each paper claims.
#![cfg(feature = "cli")]

mod bayes;
mod direct_sir;
mod hsbof;
mod multi_model;
mod support;
mod teeuwen;
