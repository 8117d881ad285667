//! A shader's source, as version 1 of both formats holds it.

use super::envelope::{Reader, Writer};
use crate::shader::{ShaderSource, Stage};
use ash::vk;

pub fn write(writer: &mut Writer, source: &ShaderSource) {
    writer.number(vk::ShaderStageFlags::from(source.stage).as_raw());
    writer.bytes(source.entry_point.as_bytes());
    writer.number(source.specialization.len() as u32);
    for (id, value) in &source.specialization {
        writer.number(*id);
        writer.bytes(value);
    }
    writer.number(source.words.len() as u32);
    source.words.iter().for_each(|&word| writer.number(word));
}

pub fn read(reader: &mut Reader) -> Option<ShaderSource> {
    Some(ShaderSource {
        stage: Stage::try_from(vk::ShaderStageFlags::from_raw(reader.number()?)).ok()?,
        entry_point: str::from_utf8(reader.bytes()?).ok()?.to_owned(),
        specialization: (0..reader.number()?)
            .map(|_| Some((reader.number()?, reader.bytes()?.to_vec())))
            .collect::<Option<_>>()?,
        words: (0..reader.number()?).map(|_| reader.number()).collect::<Option<_>>()?,
    })
}
