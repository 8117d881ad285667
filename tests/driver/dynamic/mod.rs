//! Dynamic state and its emulation. Each state is drawn in all three [`scene::WAYS`].

mod alpha;
mod fixed_function;
mod line_model;
mod lines;
mod primitives;
mod representative;
mod scene;
mod sequences;
mod state;
