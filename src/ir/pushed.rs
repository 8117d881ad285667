//! A stage's push constants, while they change and as commands hold them.

use crate::state::MAX_PUSH_CONSTANT_SIZE;
use std::sync::Arc;

/// A stage's push constants, as far as they were ever written.
#[derive(Clone, Debug, Default)]
pub struct PushConstants(Option<Arc<[u8]>>);

impl PushConstants {
    /// Whether both are clones of one value, which is cheaper to tell than whether they are equal.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

impl std::ops::Deref for PushConstants {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0.as_deref().unwrap_or_default()
    }
}

/// The same, written in place. Only a command that takes them allocates.
pub(super) struct PushedBytes {
    bytes: [u8; MAX_PUSH_CONSTANT_SIZE],
    written: usize,
    copy: Option<PushConstants>,
}

impl Default for PushedBytes {
    fn default() -> Self {
        Self::of(&PushConstants::default())
    }
}

impl PushedBytes {
    pub fn of(constants: &PushConstants) -> Self {
        let mut bytes = [0; MAX_PUSH_CONSTANT_SIZE];
        bytes[..constants.len()].copy_from_slice(constants);
        Self { bytes, written: constants.len(), copy: Some(constants.clone()) }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.written]
    }

    /// They must end within [`MAX_PUSH_CONSTANT_SIZE`].
    #[inline]
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        let end = offset + bytes.len();
        self.bytes[offset..end].copy_from_slice(bytes);
        (self.written, self.copy) = (self.written.max(end), None);
    }

    pub fn share(&mut self) -> PushConstants {
        let written = &self.bytes[..self.written];
        self.copy.get_or_insert_with(|| PushConstants(Some(written.into()))).clone()
    }
}
