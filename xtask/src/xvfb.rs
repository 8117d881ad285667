//! A virtual X server whose screen can be read.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

/// A child process that is asked to end when this is dropped.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            // Unlike `Child::kill`, this lets Xvfb remove its socket.
            // SAFETY: the child has not been waited for, so the id is still its own.
            unsafe { libc::kill(self.0.id() as libc::pid_t, libc::SIGTERM) };
            let _ = self.0.wait();
        }
    }
}

/// A running Xvfb with a square screen.
pub struct Xvfb {
    pub display: String,
    _server: Running,
    folder: TempDir,
    size: usize,
}

impl Xvfb {
    pub fn start(size: u32) -> Result<Self> {
        let folder = TempDir::new()?;
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-nocursor"]);
        command.args(["-screen", "0", &format!("{size}x{size}x24")]);
        command.arg("-fbdir").arg(folder.path()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = Running(command.spawn().context("cannot start Xvfb")?);
        // Xvfb prints its display number once it accepts connections.
        let mut number = String::new();
        BufReader::new(server.0.stdout.as_mut().context("Xvfb has no output")?)
            .read_line(&mut number)?;
        ensure!(!number.trim().is_empty(), "Xvfb did not start; run it by hand to see why");
        Ok(Self {
            display: format!(":{}", number.trim()),
            _server: server,
            folder,
            size: size as usize,
        })
    }

    /// The screen's red, green and blue, row by row.
    pub fn screen(&self) -> Result<Vec<[u8; 3]>> {
        // An XWD file, which ends with the pixels as blue, green, red and a spare byte.
        let file = fs::read(self.folder.path().join("Xvfb_screen0"))?;
        let start = file
            .len()
            .checked_sub(self.size * self.size * 4)
            .context("Xvfb's screen file is too short")?;
        Ok(file[start..].chunks_exact(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect())
    }
}
