//! Measures frames in processor time, and asks the pretending host what reached it.

#[path = "../../tests/pretend_host/counts.rs"]
mod counts;

use std::{env, fs};

use counts::Counts;

/// The frames that let the driver compile and cache.
pub const WARM_UP: u32 = 3;

/// Warms up, and then gives the seconds that all the process's threads spend on each of `frames`
/// more. Frames get their number. Writes the last one's counts to the file `host-work`.
pub fn measure(frames: u32, mut frame: impl FnMut(u32)) -> Vec<f64> {
    (0..WARM_UP).for_each(&mut frame);
    let mut before = counts();
    let time = |number| {
        before = counts();
        let start = processor_time();
        frame(number);
        processor_time() - start
    };
    let seconds = (WARM_UP..WARM_UP + frames).map(time).collect();
    let after = counts();
    let work = [
        ("draws", after.draws - before.draws),
        ("dispatches", after.dispatches - before.dispatches),
        ("passes", after.render_passes - before.render_passes),
        ("copies", after.copies - before.copies),
        ("waits", after.waits - before.waits),
        ("KiB loaded", (after.bytes_loaded - before.bytes_loaded) >> 10),
        ("KiB stored", (after.bytes_stored - before.bytes_stored) >> 10),
    ];
    let work = String::from_iter(work.map(|(name, count)| format!("{count} {name}\n")));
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
