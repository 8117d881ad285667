//! A virtual X server for WSI cases on machines without a display.

use std::env;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::interrupt::signal_on_parent_death;

/// A running Xvfb, stopped on drop.
pub struct Xvfb {
    child: Child,
    pub display: String,
}

/// Whether a case opens an X window.
pub fn is_needed_by(case: &str) -> bool {
    case.starts_with("dEQP-VK.wsi.xcb.") || case.starts_with("dEQP-VK.wsi.xlib.")
}

impl Xvfb {
    /// Starts a server if one of the cases needs a display and there is none.
    pub fn start_for(cases: &[String]) -> Result<Option<Self>> {
        if env::var_os("DISPLAY").is_some_and(|display| !display.is_empty())
            || !cases.iter().any(|case| is_needed_by(case))
        {
            return Ok(None);
        }
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset"]);
        command.args(["-screen", "0", "1280x1024x24"]);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).process_group(0);
        // SAFETY: the hook makes one async-signal-safe system call.
        unsafe { command.pre_exec(|| signal_on_parent_death(libc::SIGTERM)) };
        let child = command
            .spawn()
            .context("WSI cases need a display: set DISPLAY or install Xvfb (Debian: xvfb)")?;
        let mut server = Self { child, display: String::new() };

        // Xvfb prints its display number once it accepts connections.
        let mut number = String::new();
        BufReader::new(server.child.stdout.as_mut().context("Xvfb has no output")?)
            .read_line(&mut number)?;
        ensure!(
            !number.trim().is_empty(),
            "Xvfb did not start; run it by hand to see why, or set DISPLAY"
        );
        server.display = format!(":{}", number.trim());
        Ok(Some(server))
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // Unlike `Child::kill`, this lets Xvfb remove its socket.
        // SAFETY: the child has not been waited for, so the id is still its own.
        unsafe { libc::kill(self.child.id() as libc::pid_t, libc::SIGTERM) };
        let _ = self.child.wait();
    }
}
