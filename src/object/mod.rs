//! The objects that Vulkan handles stand for.

mod buffer;
mod buffer_view;
mod descriptor_layout;
mod descriptor_pool;
mod descriptor_set;
mod device;
mod event;
mod fence;
mod id;
mod image;
mod image_view;
mod memory;
mod pipeline;
mod query_pool;
mod sampler;
mod semaphore;
mod shader;

pub use buffer::*;
pub use buffer_view::*;
pub use descriptor_layout::*;
pub use descriptor_pool::*;
pub use descriptor_set::*;
pub use device::*;
pub use event::*;
pub use fence::*;
pub use id::*;
pub use image::*;
pub use image_view::*;
pub use memory::*;
pub use pipeline::*;
pub use query_pool::*;
pub use sampler::*;
pub use semaphore::*;
pub use shader::*;
