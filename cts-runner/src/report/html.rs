//! One self-contained page with the summary and each failed case. It holds no script.

use std::{fmt, fs};

use super::summary::Summary;
use super::{Report, escape};
use crate::baseline::Verdict;
use crate::outcome::{Counts, Outcome};
use crate::{qpa, xvfb};

/// Bounds on what is copied from the logs, so that a bad run still gives a page that opens.
const MAX_PAGE_LOG_BYTES: usize = 48 << 20;
const MAX_LOG_CHARS: usize = 16_000;
const MAX_IMAGES: usize = 12;
const OPEN_CASES: usize = 20;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif }
body { max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
pre { background: #8882; padding: .6rem; overflow: auto; max-height: 36rem; font-size: 13px }
summary { cursor: pointer; overflow-wrap: anywhere }
.case { border-top: 1px solid #8886; padding: .5rem 0 }
.command { white-space: pre-wrap; overflow-wrap: anywhere; user-select: all }
.new { color: #d33 }
figure { display: inline-block; margin: .5rem 1rem .5rem 0; vertical-align: top }
img { min-width: 192px; max-width: 100%; image-rendering: pixelated; border: 1px solid #888;
      background: repeating-conic-gradient(#999 0 25%, #ccc 0 50%) 0 0 / 16px 16px }
</style>"#;

pub struct Page<'a>(pub &'a Report<'a>);

impl fmt::Display for Page<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let report = self.0;
        let device = escape(report.device);
        writeln!(
            f,
            "{HEAD}\n<title>CTS on {device}</title>\n<h1>CTS on {device}</h1>\n<p>{}</p>",
            Counts::of(report.outcomes)
        )?;
        writeln!(f, "<pre>{}</pre>", escape(&Summary { report, brief: false }.to_string()))?;

        let mut failures: Vec<&Outcome> = report.failures().collect();
        failures.sort_by_key(|outcome| report.verdict(outcome) != Verdict::Regression);
        writeln!(f, "<h2>Failed cases: {}</h2>", failures.len())?;
        let mut log_bytes = 0;
        for (index, outcome) in failures.into_iter().enumerate() {
            let open = if index < OPEN_CASES { " open" } else { "" };
            let (class, note) = if report.verdict(outcome) == Verdict::Regression {
                ("new", "")
            } else {
                ("", " (tolerated)")
            };
            let (status, case) = (outcome.status, escape(&outcome.case));
            writeln!(
                f,
                r#"<details class="case"{open}><summary><b class="{class}">{status}</b>{note} {case}</summary>"#
            )?;
            writeln!(f, "<p>{}</p>", escape(&outcome.message))?;
            if log_bytes < MAX_PAGE_LOG_BYTES {
                let logs = self.logs(outcome);
                log_bytes += logs.len();
                f.write_str(&logs)?;
            } else {
                writeln!(
                    f,
                    "<p>The page is full. This case's log and images are in the logs folder.</p>"
                )?;
            }
            writeln!(
                f,
                r#"<pre class="command">{}</pre></details>"#,
                escape(&self.rerun_command(&outcome.case))
            )?;
        }
        writeln!(f, "</html>")
    }
}

impl Page<'_> {
    fn logs(&self, outcome: &Outcome) -> String {
        let read = |extension| {
            fs::read_to_string(self.0.setup.output.log(&outcome.case, extension))
                .unwrap_or_default()
        };
        let mut html = String::new();
        for image in qpa::images(&read("qpa")).take(MAX_IMAGES) {
            let (name, data) = (escape(&image.name), image.png_base64);
            html += &format!(
                r#"<figure><img alt="{name}" src="data:image/png;base64,{data}"><figcaption>{name}</figcaption></figure>"#
            );
        }
        if !outcome.driver.is_empty() {
            html += &format!("<pre>{}</pre>", escape(&outcome.driver));
        }
        let log: String = read("log").chars().take(MAX_LOG_CHARS).collect();
        html + &format!("<details><summary>Log</summary><pre>{}</pre></details>\n", escape(&log))
    }

    fn rerun_command(&self, case: &str) -> String {
        let Report { setup, environment, .. } = self.0;
        let folder = setup.deqp_vk.parent().unwrap_or(&setup.deqp_vk);
        let mut words = vec![format!("cd {} &&", quote(&folder.to_string_lossy()))];
        words.extend(environment.iter().map(|(name, value)| format!("{name}={}", quote(value))));
        if xvfb::is_needed_by(case) && setup.environment.iter().any(|(name, _)| name == "DISPLAY") {
            words.push("xvfb-run -a".to_owned());
        }
        words.push(quote(&setup.deqp_vk.to_string_lossy()));
        words.extend(setup.deqp_args.iter().map(|arg| quote(arg)));
        words.push(quote(&format!("--deqp-case={case}")));
        words.join(" ")
    }
}

/// Quotes a word for a POSIX shell.
fn quote(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-./=:,+".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
