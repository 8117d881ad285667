//! Shows how far a run has come: a bar on a terminal, plain lines elsewhere.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::outcome::{Counts, Status};

const BAR_WIDTH: usize = 20;

/// The running totals, drawn on standard error.
pub struct Progress {
    total: usize,
    counts: Counts,
    start: Instant,
    drawn: Instant,
    terminal: bool,
}

impl Progress {
    pub fn new(total: usize) -> Self {
        let now = Instant::now();
        Self {
            total,
            counts: Counts::default(),
            start: now,
            drawn: now,
            terminal: io::stderr().is_terminal(),
        }
    }

    pub fn add(&mut self, status: Status) {
        self.counts.add(status);
        if self.drawn.elapsed() < Duration::from_millis(if self.terminal { 100 } else { 15_000 }) {
            return;
        }
        self.drawn = Instant::now();
        let (done, seconds) = (self.counts.total(), self.start.elapsed().as_secs());
        let line =
            format!("{done}/{} {}:{:02} {}", self.total, seconds / 60, seconds % 60, self.counts);
        // A closed terminal is no reason to lose the run.
        let _ = if self.terminal {
            let bar = "#".repeat(BAR_WIDTH * done / self.total);
            // Wrapping is off while drawing, so that a narrow terminal keeps to one line.
            write!(io::stderr(), "\r\x1b[?7l[{bar:BAR_WIDTH$}] {line}\x1b[K\x1b[?7h")
        } else {
            writeln!(io::stderr(), "{line}")
        };
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.terminal {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}
