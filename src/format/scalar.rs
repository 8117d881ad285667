//! The three types in which shaders see texels and vertices.

use serde::{Deserialize, Serialize};

/// The type of a value's components.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    #[default]
    Float,
    Sint,
    Uint,
}

impl Scalar {
    pub fn wgsl(self) -> &'static str {
        match self {
            Self::Float => "f32",
            Self::Sint => "i32",
            Self::Uint => "u32",
        }
    }
}
