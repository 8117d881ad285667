//! What SPIR-V can say and WGSL cannot, until a pass replaces it.

use rspirv::spirv::{GlslStd450Op, MemorySemantics, Op, Scope};

use super::{FloatRules, Pointer, Root, Value};
use crate::Error;
use crate::shader::{AtomicOperation, BufferOperation, Cell, GroupSpan, ImageAccess};

const BOTH_WAYS: MemorySemantics =
    MemorySemantics::ACQUIRE_RELEASE.union(MemorySemantics::SEQUENTIALLY_CONSISTENT);
pub const ACQUIRING: MemorySemantics = BOTH_WAYS.union(MemorySemantics::ACQUIRE);
pub const RELEASING: MemorySemantics = BOTH_WAYS.union(MemorySemantics::RELEASE);

/// A storage image may be kept in a buffer, so the two are ordered together.
pub const DEVICE_MEMORY: MemorySemantics =
    MemorySemantics::UNIFORM_MEMORY.union(MemorySemantics::IMAGE_MEMORY);

#[derive(Clone, Copy, PartialEq)]
pub enum Intrinsic {
    /// An instruction on numbers of any width, as SPIR-V defines it.
    Arithmetic(Op),
    /// The same from GLSL.std.450.
    Extended(GlslStd450Op),
    /// `OpFConvert` to 16 bits, with the rounding mode that goes towards zero.
    TruncateToHalf,
    /// Takes the value and any index. The span is that of a reduction, a scan or a rotation.
    Subgroup(Op, GroupSpan),

    // These go through one pointer.
    Load,
    /// A load of a scalar in workgroup memory that all invocations make together.
    UniformLoad,
    /// Takes the value.
    Store,
    /// Takes the value and the comparand, each a `u32` or each a 64-bit integer.
    Atomic(AtomicOperation),
    ArrayLength,
    /// Gives the pointer as a 64-bit integer.
    AddressOf,
    /// Reads an input. Takes the offset from the pixel's centre.
    Interpolate,

    /// Has pointers to the image and to any sampler, and takes the parameters of the access.
    Image(ImageAccess),
    /// An access to words, and the cell that suits it. It takes the parameters of its accessor.
    Buffer(BufferOperation, Cell),

    /// The invocations of `execution` wait for each other.
    ControlBarrier {
        execution: Scope,
        memory: Scope,
        semantics: MemorySemantics,
    },
    Fence {
        memory: Scope,
        semantics: MemorySemantics,
    },
    Demote,
}

#[derive(Clone)]
pub struct Operation {
    pub intrinsic: Intrinsic,
    pub pointers: Vec<Pointer>,
    pub operands: Vec<Value>,
    /// The local that it defines, or [`Value::VOID`].
    pub result: Value,
    pub rules: FloatRules,
    pub origin: Origin,
}

impl Operation {
    /// Its operands, and the values in its pointers.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        let in_pointers = self.pointers.iter().flat_map(|pointer| {
            let root = match &pointer.root {
                Root::Global(_) => None,
                Root::Local(variable) => Some(variable),
                Root::Address(address) => Some(&address.value),
            };
            let chosen = pointer.chosen.as_ref().map(|chosen| &chosen.element);
            pointer.indices.iter().chain(root).chain(chosen)
        });
        self.operands.iter().chain(in_pointers)
    }
}

/// The instruction that something was made for.
#[derive(Clone, Copy)]
pub struct Origin {
    pub op: Op,
    /// In words, from the start of the module.
    pub position: usize,
}

impl Origin {
    /// Makes an error name the instruction.
    pub fn blame(self, error: Error) -> Error {
        let Self { op, position } = self;
        Error::new(error.code, format!("SPIR-V Op{op:?} at word {position}: {}", error.cause))
    }
}
