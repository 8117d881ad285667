//! Descriptor sets.

use super::{Id, debug_by_id};

pub struct DescriptorSet {
    pub id: Id,
}

debug_by_id!(DescriptorSet);
