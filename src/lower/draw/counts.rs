//! Reads back the counts and indices of draws that the CPU has to know.

use super::{Drawer, pull};
use crate::ir::{Command, CountedExtent, Draw, DrawCounts, DrawExtent};
use crate::lower::Lowering;
use crate::lower::pass::Pass;
use crate::{Result, warn_once};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// How many bytes of later draws' arguments are read back along with those that are needed now.
const READ_AHEAD: u64 = 64 << 10;

type EachDraw = SmallVec<[DrawCounts; 1]>;

/// The counts that were read back since the last barrier, by the draw's address.
#[derive(Default)]
pub struct KnownCounts(FxHashMap<*const Draw, EachDraw>);

impl Drawer<'_> {
    /// Forgets what was read back, since the device may now change it.
    pub fn barrier(&mut self) {
        self.known_counts.0.clear();
    }

    /// `later` are the commands that follow the draw.
    pub(super) async fn counts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw,
        later: &[Command],
    ) -> Result<EachDraw> {
        if let DrawExtent::Direct(counts) = draw.extent {
            return Ok(smallvec![counts]);
        }
        if !self.known_counts.0.contains_key(&std::ptr::from_ref(draw)) {
            warn_once!(
                "an indirect draw waits for its counts to be read back; a direct draw would not"
            );
            // One wait serves the draws up to the next barrier.
            let others =
                later.iter().take_while(|it| !it.is_barrier()).filter_map(Command::as_draw);
            let (mut draws, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
            for draw in std::iter::once(draw).chain(others) {
                let sources = match &draw.extent {
                    DrawExtent::Direct(_) => continue,
                    DrawExtent::Indirect { arguments, .. } => vec![arguments],
                    DrawExtent::Counted(counted) => match &**counted {
                        CountedExtent::Draws { counter, arguments, .. } => vec![counter, arguments],
                        CountedExtent::Bytes { counter, .. } => vec![counter],
                    },
                };
                let end = size + sources.iter().map(|source| source.size).sum::<u64>();
                if !draws.is_empty() && end > READ_AHEAD {
                    break;
                }
                for source in sources {
                    ranges.push(lowering.batch.read(source)?);
                }
                draws.push((draw, size as usize / 4..end as usize / 4));
                size = end;
            }
            let words = self.read_back(lowering, pass, &ranges).await?;
            for (draw, own) in draws {
                self.known_counts.0.insert(draw, parse(draw, &words[own]));
            }
        }
        Ok(self.known_counts.0.remove(&std::ptr::from_ref(draw)).unwrap_or_default())
    }
}

impl Lowering {
    /// The indices that `counts` take, with `None` for a restart. Empty if the draw has none.
    /// The pass must have been flushed.
    pub(super) async fn read_indices(
        &mut self,
        draw: &Draw,
        counts: &DrawCounts,
    ) -> Result<Vec<Option<u32>>> {
        let Some(index) = draw.indices() else { return Ok(Vec::new()) };
        let bytes = self.batch.read(&index.part(counts))?;
        let words = match bytes.size {
            0 => vec![0],
            _ => self.read_back(&[pull::whole_words(&bytes)]).await?,
        };
        let inside = &bytemuck::cast_slice::<_, u8>(&words)[bytes.offset as usize % 4..];
        let restart = draw.state.primitive_restart.then_some(index.restart_index());
        let values = (inside[..bytes.size as usize].chunks_exact(index.width as usize))
            .map(|bytes| bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte)));
        // An index beyond the buffer reads as 0.
        let values = values.chain(std::iter::repeat(0)).take(counts.count as usize);
        Ok(values.map(|value| (Some(value) != restart).then_some(value)).collect())
    }
}

/// `words` are the draw's counter if it has one, and then its arguments.
fn parse(draw: &Draw, words: &[u32]) -> EachDraw {
    let (arguments, count, stride) = match &draw.extent {
        &DrawExtent::Direct(counts) => return smallvec![counts],
        &DrawExtent::Indirect { count, stride, .. } => (words, count, stride),
        DrawExtent::Counted(counted) => match **counted {
            CountedExtent::Draws { most, stride, .. } => (&words[1..], words[0].min(most), stride),
            CountedExtent::Bytes { start, stride, instances, first_instance, .. } => {
                let count = words[0].saturating_sub(start).checked_div(stride).unwrap_or(0);
                return smallvec![DrawCounts {
                    count,
                    instances,
                    first_instance,
                    ..Default::default()
                }];
            }
        },
    };
    let starts = (0..arguments.len()).step_by((stride as usize / 4).max(1)).take(count as usize);
    let one = |start: usize| {
        let word = |index: usize| arguments.get(start + index).copied().unwrap_or(0);
        DrawCounts {
            count: word(0),
            instances: word(1),
            first: word(2),
            vertex_offset: if draw.indexed { word(3) as i32 } else { 0 },
            first_instance: word(3 + usize::from(draw.indexed)),
        }
    };
    starts.map(one).collect()
}
