//! Query pools.

use super::{Id, debug_by_id};

pub struct QueryPool {
    pub id: Id,
}

debug_by_id!(QueryPool);
