//! Measures how long the driver takes, for applications that ask.

/// Reads zero in a browser, where the standard library has no clock.
pub struct Stopwatch(Option<std::time::Instant>);

impl Stopwatch {
    pub fn start() -> Self {
        Self(cfg!(not(target_family = "wasm")).then(std::time::Instant::now))
    }

    pub fn nanoseconds(&self) -> u64 {
        self.0.map_or(0, |start| start.elapsed().as_nanos() as u64)
    }
}
