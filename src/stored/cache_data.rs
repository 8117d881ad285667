//! What `vkGetPipelineCacheData` returns.
//!
//! An entry holds its source in a layout that never changes, and its translation in one that only
//! the same revision of the translator understands. Version 2 adds the data of the host's own cache.

use super::envelope::{self, Reader, Writer};
use super::identity::{DEVICE_ID, PIPELINE_CACHE_UUID, VENDOR_ID};
use super::source;
use crate::shader::{ShaderSource, Translation};
use ash::vk;

const MAGIC: [u8; 4] = *b"VowC";
const VERSION: u32 = 2;
/// An envelope's length has 32 bits, so more of the host's data than this is left out.
const MOST_HOST_BYTES: usize = 1 << 30;
const TRANSLATOR_REVISION: &str = env!("VOW_TRANSLATOR_REVISION");

/// What data holds.
#[derive(Default)]
pub struct Contents<'a> {
    /// Each source, with its translation if this translator made it.
    pub entries: Vec<(ShaderSource, Option<Translation>)>,
    pub host: &'a [u8],
}

/// Serialises as many of `entries` as fit in `limit` bytes, then the data of the `host` if that fits
/// too, and says whether all did.
pub fn write<'a>(
    host: &[u8],
    entries: impl Iterator<Item = (&'a ShaderSource, &'a Translation)>,
    limit: usize,
) -> (Vec<u8>, bool) {
    write_as(TRANSLATOR_REVISION, host, entries, limit)
}

fn write_as<'a>(
    revision: &str,
    host: &[u8],
    entries: impl Iterator<Item = (&'a ShaderSource, &'a Translation)>,
    limit: usize,
) -> (Vec<u8>, bool) {
    let mut data = vulkan_header();
    let mut payload = Writer::default();
    payload.bytes(revision.as_bytes());
    let room = limit.saturating_sub(data.len() + envelope::OVERHEAD + size_of::<u32>());
    if room < payload.0.len() {
        return (if limit < data.len() { Vec::new() } else { data }, false);
    }
    let mut complete = true;
    for (source, translation) in entries {
        let start = payload.0.len();
        source::write(&mut payload, source);
        // Without its translation an entry is still good: reading translates it again.
        payload.bytes(&postcard::to_stdvec(translation).unwrap_or_default());
        if payload.0.len() > room {
            payload.0.truncate(start);
            complete = false;
        }
    }
    let host_fits = host.len() <= (room - payload.0.len()).min(MOST_HOST_BYTES);
    let mut whole = Writer::default();
    whole.bytes(if host_fits { host } else { &[] });
    whole.0.extend(payload.0);
    data.extend(envelope::seal(MAGIC, VERSION, &whole.0));
    (data, complete && (host_fits || host.len() > MOST_HOST_BYTES))
}

/// `None` if `data` is damaged or foreign.
pub fn read(data: &[u8]) -> Option<Contents<'_>> {
    match envelope::open(MAGIC, data.strip_prefix(vulkan_header().as_slice())?)? {
        (1, payload) => Some(Contents { host: &[], entries: read_entries(payload)? }),
        (2, mut payload) => {
            Some(Contents { host: payload.bytes()?, entries: read_entries(payload)? })
        }
        _ => None,
    }
}

fn read_entries(mut payload: Reader) -> Option<Vec<(ShaderSource, Option<Translation>)>> {
    let current = payload.bytes()? == TRANSLATOR_REVISION.as_bytes();
    let mut entries = Vec::new();
    while !payload.0.is_empty() {
        let source = source::read(&mut payload)?;
        let translation = Some(payload.bytes()?).filter(|_| current);
        entries.push((source, translation.and_then(|bytes| postcard::from_bytes(bytes).ok())));
    }
    Some(entries)
}

/// `VkPipelineCacheHeaderVersionOne`.
fn vulkan_header() -> Vec<u8> {
    let mut header = Writer::default();
    header.number(size_of::<vk::PipelineCacheHeaderVersionOne>() as u32);
    header.number(vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32);
    header.number(VENDOR_ID);
    header.number(DEVICE_ID);
    header.0.extend(PIPELINE_CACHE_UUID);
    header.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shader::Stage;

    fn entry(word: u32) -> (ShaderSource, Translation) {
        let source = ShaderSource {
            words: [word, 2, 3].into(),
            stage: Stage::Compute,
            entry_point: "main".into(),
            specialization: vec![(7, vec![1, 0, 0, 0])],
        };
        let body = format!("// {word}");
        (source, Translation { body, ..Translation::no_fragment().clone() })
    }

    #[test]
    fn only_this_translators_output_is_used() {
        let (source, translation) = entry(1);
        let entries = || [(&source, &translation)].into_iter();
        let (current, _) = write(b"host", entries(), usize::MAX);
        let (stale, _) = write_as("another revision", &[], entries(), usize::MAX);
        assert_eq!(read(&current).unwrap().host, b"host");
        assert_eq!(read(&current).unwrap().entries, [(source.clone(), Some(translation.clone()))]);
        assert_eq!(read(&stale).unwrap().entries, [(source.clone(), None)]);
    }

    #[test]
    fn a_short_buffer_gets_whole_entries() {
        let entries = [entry(1), entry(2)];
        let write =
            |limit| write(b"host", entries.iter().map(|(source, body)| (source, body)), limit);
        let size = write(usize::MAX).0.len();
        assert!(write(size).1);
        let held = |limit| read(&write(limit).0).map(|it| (it.entries.len(), it.host.len()));
        assert_eq!([held(size - 1), held(size - 5)], [Some((2, 0)), Some((1, 4))]);
        for limit in 0..size {
            let (data, complete) = write(limit);
            assert!(!complete && data.len() <= limit);
            assert_eq!(data.is_empty(), limit < 32);
        }
    }
}
