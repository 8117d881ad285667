//! Hands this process over to another program, so that the caller sees that one's exit status.

use std::io;
use std::process::Command;

/// Returns only if the program cannot be started.
#[cfg(unix)]
pub fn hand_over(command: &mut Command) -> io::Error {
    std::os::unix::process::CommandExt::exec(command)
}

/// Returns only if the program cannot be started. Windows cannot replace a process, so this waits.
#[cfg(windows)]
pub fn hand_over(command: &mut Command) -> io::Error {
    // The program gets Ctrl-C too, and decides whether to end.
    unsafe extern "system" fn keep_waiting(_event: u32) -> i32 {
        1
    }
    // SAFETY: the handler touches nothing.
    unsafe { windows_sys::Win32::System::Console::SetConsoleCtrlHandler(Some(keep_waiting), 1) };
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
