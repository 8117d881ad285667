//! Reads deqp-vk's QPA log.
//!
//! A crash cuts a case's XML short, and those cases matter most. So this scans for the few
//! elements of interest where an XML parser would refuse the whole.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// The parts of a log that are kept.
#[derive(Default)]
pub struct Log {
    pub device: Option<String>,
    /// A log of its own for each case asked for.
    pub cases: HashMap<String, String>,
}

/// A picture that a case logged.
pub struct Image {
    pub name: String,
    /// Holds base64 characters only.
    pub png_base64: String,
}

/// Extracts the `wanted` cases from the log of a batch.
pub fn split(path: &Path, wanted: &HashSet<&str>) -> io::Result<Log> {
    let mut log = Log::default();
    let mut header = String::new();
    let mut current = Some(&mut header);
    let mut bodies: Vec<(String, String)> = Vec::new();
    for line in BufReader::new(File::open(path)?).split(b'\n') {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        if let Some(name) = line.strip_prefix("#sessionInfo deviceName ") {
            log.device = Some(name.trim().trim_matches('"').to_owned());
        } else if let Some(case) = line.strip_prefix("#beginTestCaseResult ") {
            current = None;
            if wanted.contains(case) {
                bodies.push((case.to_owned(), String::new()));
                current = bodies.last_mut().map(|(_, body)| body);
            }
        }
        if let Some(text) = &mut current {
            text.push_str(&line);
            text.push('\n');
        }
    }
    log.cases = bodies.into_iter().map(|(case, body)| (case, format!("{header}{body}"))).collect();
    Ok(log)
}

/// The messages in a case's log, as plain text.
pub fn messages(log: &str) -> impl Iterator<Item = String> {
    elements(log, "<Text").map(|(_, text)| unescape(text))
}

/// The pictures in a case's log.
pub fn images(log: &str) -> impl Iterator<Item = Image> {
    elements(log, "<Image ")
        .filter(|(attributes, _)| attributes.contains("CompressionMode=\"PNG\""))
        .map(|(attributes, data)| {
            let name =
                attributes.split_once("Name=\"").and_then(|(_, rest)| rest.split('"').next());
            Image {
                name: unescape(name.unwrap_or_default()),
                png_base64: data
                    .chars()
                    .filter(|&c| c.is_ascii_alphanumeric() || "+/=".contains(c))
                    .collect(),
            }
        })
}

/// The attributes and text of each element that starts with `opening`.
fn elements<'a>(log: &'a str, opening: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    log.split(opening).skip(1).filter_map(|rest| rest.split('<').next()?.split_once('>'))
}

fn unescape(text: &str) -> String {
    let entities =
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")];
    entities.iter().fold(text.to_owned(), |text, (entity, plain)| text.replace(entity, plain))
}
