//! Faults of particular hosts that lowering works around.

use super::Abilities;

impl Abilities {
    fn is_lavapipe(&self) -> bool {
        self.info.driver == "llvmpipe"
    }

    /// Whether, with multisampling, the host also writes samples of the pixels just left of and
    /// above its scissor, as lavapipe 22.3 does.
    pub fn leaks_past_scissor(&self) -> bool {
        self.is_lavapipe()
    }

    /// Whether an indirect draw reads indices from the start of the buffer, whatever offset was
    /// bound, as in lavapipe 22.3.
    pub fn ignores_indirect_index_offset(&self) -> bool {
        self.is_lavapipe()
    }
}
