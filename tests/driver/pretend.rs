//! Runs a test on a host that pretends to be a GPU. `tests/pretend_host/lib.rs` lists its settings.
//!
//! ```text
//! on_pretend_host(&[GPU, ("PRETEND_HEAP", "512")], || {
//!     let gpu = Gpu::new();
//!     let cost = cost_of(|| gpu.run(|cmd| ...));
//!     assert_eq!(cost.render_passes, 1);
//! });
//! ```

#[path = "../pretend_host/counts.rs"]
mod counts;

use std::path::PathBuf;
use std::process::Command;
use std::sync::Once;
use std::{env, fs};

use serde_json::json;

use crate::harness::{Finished, in_child, require_linux};

pub use counts::Counts;

/// A discrete GPU, to which no workaround for lavapipe applies.
pub const GPU: (&str, &str) = ("PRETEND_GPU", "1");
/// A stage has WebGPU's default numbers of textures, samplers and buffers.
pub const SMALL: (&str, &str) = ("PRETEND_SMALL", "1");
/// More formats, sample counts and room than a CPU driver has.
pub const RICH: (&str, &str) = ("PRETEND_RICH", "1");

fn library() -> PathBuf {
    env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples/libpretend_host.so")
}

/// Runs `body` in a child whose host is the pretending one over lavapipe, and checks that it
/// succeeds. The profile and the limits are this run's, unless `variables` set them.
///
/// As with [`in_child`], a test has one such call.
#[track_caller]
pub fn on_pretend_host(variables: &[(&str, &str)], body: impl FnOnce()) -> Finished {
    require_linux();
    static BUILT: Once = Once::new();
    // A child's parent has built the library.
    let is_child = env::var_os("PRETEND_IS_BUILT").is_some();
    if let Some(cargo) = env::var_os("CARGO").filter(|_| !is_child) {
        BUILT.call_once(|| {
            let mut build = Command::new(cargo);
            build.current_dir(env!("CARGO_MANIFEST_DIR"));
            build.args(["build", "--quiet", "--example", "pretend_host"]);
            build.args((!cfg!(debug_assertions)).then_some("--release"));
            Finished::of(&mut build).assert_success();
        });
    }
    let folder = (!is_child).then(|| tempfile::tempdir().unwrap());
    let manifest = folder.as_ref().map(|folder| {
        let path = folder.path().join("pretend.json");
        fs::write(&path, json!({ "ICD": { "library_path": library() } }).to_string()).unwrap();
        path
    });
    let manifest = manifest.unwrap_or_default();
    let own = [
        ("VOW_HOST", manifest.to_str().unwrap()),
        ("PRETEND_DRIVER", ""),
        ("PRETEND_IS_BUILT", "1"),
    ];
    let child = in_child(&[&own, variables].concat(), body);
    child.assert_success();
    child
}

/// The host's totals so far. Call it inside [`on_pretend_host`].
#[cfg(not(target_family = "wasm"))]
pub fn counts() -> Counts {
    // SAFETY: the library is the host, which is loaded already, and the function has this type.
    unsafe {
        let host = libloading::Library::new(library()).unwrap();
        host.get::<extern "C" fn() -> Counts>(b"pretend_counts\0").unwrap()()
    }
}

#[cfg(target_family = "wasm")]
pub fn counts() -> Counts {
    unreachable!("a page cannot start the child that calls this")
}

/// What `work` adds to the host's totals. It must wait for what it submits. The peaks of passes and
/// descriptors are those since the process began.
pub fn cost_of(work: impl FnOnce()) -> Counts {
    let before = counts();
    work();
    let after = counts();
    Counts {
        render_passes: after.render_passes - before.render_passes,
        bytes_loaded: after.bytes_loaded - before.bytes_loaded,
        bytes_stored: after.bytes_stored - before.bytes_stored,
        waits: after.waits - before.waits,
        draws: after.draws - before.draws,
        indirect_commands: after.indirect_commands - before.indirect_commands,
        dispatches: after.dispatches - before.dispatches,
        barriers: after.barriers - before.barriers,
        copies: after.copies - before.copies,
        bytes_copied: after.bytes_copied - before.bytes_copied,
        texels_copied: after.texels_copied - before.texels_copied,
        shader_modules: after.shader_modules - before.shader_modules,
        cached_kernels: after.cached_kernels - before.cached_kernels,
        cache_bytes_loaded: after.cache_bytes_loaded - before.cache_bytes_loaded,
        bytes_held: after.bytes_held.saturating_sub(before.bytes_held),
        peak_bytes_held: after.peak_bytes_held - before.peak_bytes_held,
        ..after
    }
}
