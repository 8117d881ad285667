//! What both formats share: a magic number, a version and a checksum around little-endian fields.

use twox_hash::XxHash3_128;

/// The bytes that [`seal`] adds to a payload.
pub const OVERHEAD: usize = 4 + 4 + 4 + 16;

pub fn seal(magic: [u8; 4], version: u32, payload: &[u8]) -> Vec<u8> {
    let mut writer = Writer(magic.to_vec());
    writer.number(version);
    writer.bytes(payload);
    let checksum = XxHash3_128::oneshot(&writer.0);
    writer.0.extend(checksum.to_le_bytes());
    writer.0
}

/// The version and payload of an undamaged envelope. Bytes after its end are ignored.
pub fn open(magic: [u8; 4], data: &[u8]) -> Option<(u32, Reader<'_>)> {
    let mut reader = Reader(data.strip_prefix(&magic)?);
    let version = reader.number()?;
    let payload = reader.bytes()?;
    let checksum = XxHash3_128::oneshot(&data[..data.len() - reader.0.len()]);
    reader.0.starts_with(&checksum.to_le_bytes()).then_some((version, Reader(payload)))
}

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn number(&mut self, number: u32) {
        self.0.extend(number.to_le_bytes());
    }

    /// A length, then that many bytes.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u32);
        self.0.extend_from_slice(bytes);
    }
}

/// Reads what a [`Writer`] wrote, and gives `None` where the data ends too soon.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn number(&mut self) -> Option<u32> {
        let (number, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u32::from_le_bytes(*number))
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.number()? as usize;
        let (bytes, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flipped_bit_and_every_truncation_is_noticed() {
        let sealed = seal(*b"test", 3, b"payload");
        assert_eq!(sealed.len(), OVERHEAD + 7);
        let (version, payload) = open(*b"test", &sealed).unwrap();
        assert_eq!((version, payload.0), (3, &b"payload"[..]));

        for bit in 0..sealed.len() * 8 {
            let mut damaged = sealed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(open(*b"test", &damaged).is_none(), "bit {bit}");
            assert!(open(*b"test", &sealed[..bit / 8]).is_none(), "{} bytes", bit / 8);
        }
    }
}
