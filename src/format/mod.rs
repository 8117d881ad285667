//! What each Vulkan format is, and how the host stores it.
