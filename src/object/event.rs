//! Events.

use super::{Id, debug_by_id};

pub struct Event {
    pub id: Id,
}

debug_by_id!(Event);
