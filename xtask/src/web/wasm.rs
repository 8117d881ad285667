//! The little of WebAssembly's binary format that it takes to edit a module's sections.

use anyhow::{Context, Result};

/// The magic number and the version.
const PREAMBLE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub enum Section {
    Imports = 2,
    Data = 11,
}

/// The module, with what `edit` makes of one section's contents.
pub fn edit_section(
    module: &[u8],
    wanted: Section,
    edit: impl FnOnce(&[u8]) -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let mut rest = module.get(PREAMBLE..).context("the module is empty")?;
    loop {
        let (contents, after) =
            split_section(rest).with_context(|| format!("the module has no section {wanted:?}"))?;
        if rest[0] == wanted as u8 {
            let (up_to_size, contents) = (&module[..=module.len() - rest.len()], edit(contents)?);
            return Ok([up_to_size, &leb(contents.len()), &contents, after].concat());
        }
        rest = after;
    }
}

fn split_section(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (size, rest) = read_leb(bytes.get(1..)?)?;
    rest.split_at_checked(size)
}

pub fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|it| it == wanted)
}

pub fn read_leb(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (number, rest) = bytes.split_at(bytes.iter().position(|byte| byte & 0x80 == 0)? + 1);
    Some((number.iter().rfold(0, |value, byte| value << 7 | usize::from(byte & 0x7f)), rest))
}

pub fn leb(value: usize) -> Vec<u8> {
    match value {
        ..0x80 => vec![value as u8],
        _ => [vec![value as u8 | 0x80], leb(value >> 7)].concat(),
    }
}
