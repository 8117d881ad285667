//! Splits deqp-vk's output, with the driver's standard error merged into it, by case.

use std::time::Instant;

use crate::outcome::{Outcome, Status};

/// Bounds what a driver that logs in a loop can make us keep.
const MAX_LINES: usize = 2000;
const MAX_DRIVER_LINES: usize = 5;

/// What a line of deqp-vk's output means.
pub enum Line<'a> {
    Begin(&'a str),
    End {
        code: &'a str,
        status: Status,
        message: &'a str,
    },
    /// deqp-vk went through its whole list.
    Done,
    Other,
}

impl<'a> Line<'a> {
    pub fn parse(line: &'a str) -> Self {
        if let Some(case) =
            line.strip_prefix("Test case '").and_then(|rest| rest.strip_suffix("'.."))
        {
            return Self::Begin(case);
        }
        if let Some((code, rest)) = line.strip_prefix("  ").and_then(|rest| rest.split_once(" ("))
            && let Some(status) = Status::from_deqp(code)
        {
            return Self::End { code, status, message: rest.strip_suffix(')').unwrap_or(rest) };
        }
        if line == "DONE!" { Self::Done } else { Self::Other }
    }
}

/// A case's result and everything printed while it ran.
pub struct CaseOutput {
    pub outcome: Outcome,
    pub lines: Vec<String>,
}

/// The output of one deqp-vk process.
#[derive(Default)]
pub struct Transcript {
    pub cases: Vec<CaseOutput>,
    /// What was printed since the last case began or ended.
    pub pending: Vec<String>,
    pub done: bool,
    running: Option<(String, Instant)>,
}

impl Transcript {
    /// Takes the next line, and returns the status of the case that it ends, if any.
    pub fn push(&mut self, line: &str) -> Option<Status> {
        match Line::parse(line) {
            Line::Begin(case) => {
                self.pending.clear();
                self.running = Some((case.to_owned(), Instant::now()));
            }
            Line::End { status, message, .. } => return self.end(status, message),
            Line::Done => self.done = true,
            Line::Other if line.is_empty() => {}
            Line::Other => {
                // The first lines tend to hold the cause and the last ones the crash.
                if self.pending.len() == MAX_LINES {
                    self.pending.drain(MAX_LINES / 2..MAX_LINES * 3 / 4);
                }
                self.pending.push(line.to_owned());
            }
        }
        None
    }

    /// The case that began and has not ended.
    pub fn running(&self) -> Option<&str> {
        self.running.as_ref().map(|(case, _)| case.as_str())
    }

    /// Ends the running case, if there is one.
    pub fn end(&mut self, status: Status, message: &str) -> Option<Status> {
        let (case, start) = self.running.take()?;
        let lines = std::mem::take(&mut self.pending);
        let seconds = start.elapsed().as_millis() as f32 / 1000.0;
        let outcome = Outcome {
            case,
            status,
            seconds,
            message: message.to_owned(),
            driver: driver_lines(&lines),
        };
        self.cases.push(CaseOutput { outcome, lines });
        Some(status)
    }
}

fn driver_lines(lines: &[String]) -> String {
    let mut distinct = Vec::new();
    for line in lines.iter().map(String::as_str).filter(|line| line.starts_with("vow:")) {
        if distinct.len() < MAX_DRIVER_LINES && !distinct.contains(&line) {
            distinct.push(line);
        }
    }
    distinct.join("\n")
}
