//! From sensors at their own rates to steps: `lanes` orders readings, `trajectory` places them, `rounds` groups them.
//! An [`Inbox`] joins the three for a vehicle. Recordings and the live node put their transform trees in between.

mod copy;
mod inbox;
pub(crate) mod lanes;
mod queue;
pub(crate) mod rounds;
pub(crate) mod trajectory;

pub use inbox::Inbox;
pub use queue::InboxDrops;
