//! Surfaces, swapchains and composite alpha.
