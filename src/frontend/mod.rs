//! From sensors at their own rates to steps: `lanes` orders readings, `trajectory` places them, `rounds` groups them.

pub(crate) mod lanes;
pub(crate) mod rounds;
pub(crate) mod trajectory;
