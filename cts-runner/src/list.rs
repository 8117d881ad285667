//! Reads text files as editors and shells save them, and case lists from that text.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::pattern;

/// Case names and patterns to take, and patterns to leave out.
#[derive(Default)]
pub struct CaseList {
    pub include: Vec<String>,
    pub exclude: Vec<String>,
}

impl CaseList {
    /// Parses one entry to a line. `#` starts a comment and `!` marks a pattern to leave out.
    pub fn parse(text: &str) -> Result<Self> {
        let mut list = Self::default();
        for (number, line) in (1..).zip(text.lines()) {
            let entry = line.split('#').next().unwrap_or_default().trim();
            // deqp-vk's own listings mark each line as a case or a group.
            if entry.is_empty() || entry.starts_with("GROUP: ") {
                continue;
            }
            list.push(entry.trim_start_matches("TEST: "))
                .with_context(|| format!("line {number}"))?;
        }
        Ok(list)
    }

    /// Adds one name or pattern.
    pub fn push(&mut self, entry: &str) -> Result<()> {
        let (entries, name) = match entry.strip_prefix('!') {
            Some(name) => (&mut self.exclude, name.trim_start()),
            None => (&mut self.include, entry),
        };
        entries.push(pattern::parse(name)?);
        Ok(())
    }
}

/// Reads UTF-8 or UTF-16 text and gives it Unix line ends.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    decode(&bytes).with_context(|| path.display().to_string())
}

fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        ensure!(bytes.len().is_multiple_of(2), "the UTF-16 text is cut short");
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        Ok(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            bail!("this is not UTF-8 or UTF-16 text; save it as UTF-8")
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        // Names are ASCII, so a legacy code page can only garble comments.
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // Joining files leaves byte-order marks in the middle, and DOS tools end with Ctrl-Z.
    Ok(text.replace(['\u{feff}', '\u{1a}'], "").replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_list() {
        let text = "# caf\u{e9}\r\n\r\ndEQP-VK.a.b  \r\n\tc.d # why\r\n! c.e\r\n\
                    GROUP: dEQP-VK.f\r\nTEST: dEQP-VK.f.g";
        let marked = format!("\u{feff}{text}");
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        let files = [
            text.as_bytes().to_vec(),
            marked.as_bytes().to_vec(),
            text.replace('\n', "").into_bytes(),
            text.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
        ];
        for bytes in files {
            let list = CaseList::parse(&decode(&bytes).unwrap()).unwrap();
            assert_eq!(list.include, ["dEQP-VK.a.b", "dEQP-VK.c.d", "dEQP-VK.f.g"]);
            assert_eq!(list.exclude, ["dEQP-VK.c.e"]);
        }
    }

    #[test]
    fn a_bad_entry_names_its_line() {
        let error = CaseList::parse("a.b\na.b,Fail").err().unwrap();
        assert_eq!(format!("{error:#}"), "line 2: \"a.b,Fail\" is not a case name or pattern");
    }
}
