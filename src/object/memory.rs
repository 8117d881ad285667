//! Device memory.

use super::{Id, debug_by_id};

pub struct Memory {
    pub id: Id,
}

debug_by_id!(Memory);
