//! Images.

use super::{Id, debug_by_id};

pub struct Image {
    pub id: Id,
}

debug_by_id!(Image);
