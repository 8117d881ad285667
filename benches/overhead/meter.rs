//! Measures frames in processor time, and asks the pretending host what reached it.

#[path = "../../tests/pretend_host/counts.rs"]
mod counts;

use std::{env, fs};

use counts::Counts;

/// Runs three frames that let the driver compile and cache, and then gives the seconds that all the
/// process's threads spend on each of `frames` more. Writes the file `host-work` for the last.
pub fn measure(frames: u32, mut frame: impl FnMut()) -> Vec<f64> {
    (0..3).for_each(|_| frame());
    let mut before = counts();
    let time = |_| {
        before = counts();
        let start = processor_time();
        frame();
        processor_time() - start
    };
    let seconds = (0..frames).map(time).collect();
    let after = counts();
    let work = format!(
        "{} draws, {} dispatches, {} passes, {} copies of {} KiB",
        after.draws - before.draws,
        after.dispatches - before.dispatches,
        after.render_passes - before.render_passes,
        after.copies - before.copies,
        (after.bytes_copied - before.bytes_copied) >> 10,
    );
    fs::write("host-work", work).expect("the working directory is writable");
    seconds
}

fn processor_time() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the output is a local.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

fn counts() -> Counts {
    let library = env::var_os("PRETEND_LIBRARY").expect("PRETEND_LIBRARY names the host's library");
    // SAFETY: the library is the host, which is loaded already, and the function has this type.
    unsafe {
        let host = libloading::Library::new(library).expect("the host can be loaded");
        host.get::<extern "C" fn() -> Counts>(b"pretend_counts\0").expect("the host counts")()
    }
}
