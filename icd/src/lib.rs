//! Vow's Vulkan entry points and loader interface.
