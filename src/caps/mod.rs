//! What Vow offers on a host: features, limits and properties.
//!
//! Everything here is a function of the host's [`Abilities`](crate::host::Abilities). Formats are
//! in [`crate::format`], and extensions are listed beside their entry points, in `vow-icd`.

mod features;
mod limits;
mod properties;
mod version;

pub use features::{FEATURES, Feature, Support, offers};
pub use properties::*;
pub use version::{API_VERSION, device_version, missing_for_1_4};
