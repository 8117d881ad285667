//! The log line for a slow way or a gap, which is worth saying only once in a process.

macro_rules! warn_once {
    ($($message:tt)*) => {{
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(|| log::warn!($($message)*));
    }};
}

pub(crate) use warn_once;
