//! Dynamic state and its emulation. Each state is drawn in all three [`scene::WAYS`].

mod alpha;
mod attachments;
mod depth;
mod draw_parameters;
mod fixed_function;
mod hidden;
mod invariance;
mod large_draws;
mod line_model;
mod lines;
mod order;
mod primitives;
mod representative;
mod saved_fragments;
mod scene;
mod sequences;
pub mod state;
mod varyings;
