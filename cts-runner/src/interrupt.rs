//! Stops a run in good order on a signal, and leaves no process behind.

use std::io;
use std::sync::Mutex;
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

struct State {
    stopped: bool,
    children: Vec<libc::pid_t>,
}

static STATE: Mutex<State> = Mutex::new(State { stopped: false, children: Vec::new() });

fn update(change: impl FnOnce(&mut State)) {
    let mut state = STATE.lock().unwrap();
    change(&mut state);
    if state.stopped {
        for pid in state.children.drain(..) {
            // SAFETY: the call takes no pointers.
            unsafe { libc::kill(pid, libc::SIGKILL) };
        }
    }
}

/// From now on a signal to terminate calls [`stop`].
pub fn install() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    thread::spawn(move || signals.forever().for_each(|_| stop()));
    Ok(())
}

/// Kills every watched process, and those watched later.
pub fn stop() {
    update(|state| state.stopped = true);
}

pub fn is_stopped() -> bool {
    STATE.lock().unwrap().stopped
}

/// While this lives, [`stop`] kills the process.
pub struct Watched(libc::pid_t);

impl Watched {
    pub fn new(pid: libc::pid_t) -> Self {
        update(|state| state.children.push(pid));
        Self(pid)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        update(|state| state.children.retain(|&pid| pid != self.0));
    }
}

/// Has the kernel kill this process when the thread that started it ends.
pub fn die_with_parent() -> io::Result<()> {
    signal_on_parent_death(libc::SIGKILL)
}

/// Has the kernel send this process `signal` when the thread that started it ends.
pub fn signal_on_parent_death(signal: libc::c_int) -> io::Result<()> {
    // SAFETY: this request takes a signal number and no pointers.
    let failed = unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong) } != 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}
