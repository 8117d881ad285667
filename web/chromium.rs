//! The flags that `vow web run` and the project's checks both start Chromium with.

/// No window and no traffic of its own. It reads commands from descriptor 3 and answers on 4.
pub const HEADLESS: &[&str] = &[
    "--headless",
    "--remote-debugging-pipe",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    // A dispatch may take long.
    "--disable-gpu-watchdog",
    // Chromium 156 turns this on at random. It walks off the end of a JSPI stack, and the tab crashes.
    "--disable-features=HeapProfilerReporting",
];
