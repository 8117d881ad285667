//! Feeds arbitrary words to the shader compiler, which must neither panic nor run away.
//!
//! The compiler's sources are included by path, which spares building and instrumenting wgpu.

#![no_main]
#![allow(dead_code, reason = "the rest of the driver is left out")]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/format/scalar.rs"]
mod format;

#[path = "../../src/shader"]
mod shader {
    mod addresses;
    pub mod compiler;
    mod interface;
    mod modes;
    mod pushed_index;
    mod record;
    mod stage;

    pub use addresses::*;
    pub use interface::*;
    pub use modes::*;
    pub use pushed_index::*;
    pub use record::*;
    pub use stage::Stage;
}

use error::{Error, Result};
use shader::{Source, Stage};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let words: Vec<u32> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    // Translation ignores the generator's number, so that word can specialise a constant.
    let choice = words.get(2).copied().unwrap_or(0);
    let specialization = [(choice & 3, (choice >> 2).to_le_bytes().to_vec())];
    for stage in [Stage::Compute].into_iter().chain(Stage::GRAPHICS) {
        let source =
            Source { words: &words, stage, entry_point: "main", specialization: &specialization };
        if shader::compiler::translate(&source).is_ok() {
            break;
        }
    }
});
