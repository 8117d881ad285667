//! Image views.

use super::{Id, debug_by_id};

pub struct ImageView {
    pub id: Id,
}

debug_by_id!(ImageView);
