//! The log: lines that start with `vow:`, filtered by `VOW_LOG`.

use super::{platform, settings};
use std::sync::OnceLock;

struct Logger(env_filter::Filter);

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.0.matches(record) {
            let level = record.level().as_str().to_ascii_lowercase();
            let message = record.args().to_string();
            let lines = message.lines().filter(|line| !line.trim().is_empty());
            let text: String = lines.map(|line| format!("vow: {level}: {line}\n")).collect();
            platform::write_log(record.level(), &text);
        }
    }

    fn flush(&self) {}
}

/// Starts the log, unless a program that links Vow statically has a logger of its own.
pub fn init_logging() {
    static LOGGER: OnceLock<Logger> = OnceLock::new();
    let mut malformed = None;
    let logger = LOGGER.get_or_init(|| {
        let mut filter = env_filter::Builder::new();
        filter.filter_level(log::LevelFilter::Error);
        if let Some(directives) = settings::variable("VOW_LOG") {
            malformed = filter.try_parse(&directives.to_string_lossy()).err();
        }
        Logger(filter.build())
    });
    if log::set_logger(logger).is_ok() {
        log::set_max_level(logger.0.filter());
    }
    if let Some(error) = malformed {
        log::error!("VOW_LOG is ignored: {error}");
    }
}
