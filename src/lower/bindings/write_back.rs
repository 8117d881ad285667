//! Returns a scope's stores from the copies that it writes to the buffers that they stand for.
//!
//! A bound range is often much longer than what a shader stores to, and Vulkan lets others write the
//! rest meanwhile: the application through its mapping, transform feedback, or another stage. So
//! each copy has a baseline, and only the bytes that came to differ from that go back.

use crate::Result;
use crate::lower::meta::merge;
use crate::lower::{Batch, GpuRange};
use crate::object::Lifetime;

/// Who else may write an original while its copy is in use.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherWriters {
    None,
    Possible,
}

/// The write-backs that one scope owes.
#[derive(Default)]
pub struct WriteBacks(Vec<WriteBack>);

struct WriteBack {
    copy: GpuRange,
    original: GpuRange,
    owner: Option<Lifetime>,
    /// Without other writers there is none, and the whole copy goes back.
    baseline: Option<GpuRange>,
}

impl WriteBacks {
    /// Call it once `copy` has been filled from `original`, and before anything stores to it.
    pub fn add(
        &mut self,
        batch: &mut Batch,
        copy: GpuRange,
        original: GpuRange,
        owner: Option<&Lifetime>,
        others: OtherWriters,
    ) -> Result<()> {
        let baseline = (others == OtherWriters::Possible).then(|| batch.scratch(copy.size));
        let baseline = baseline.transpose()?;
        if let Some(baseline) = &baseline {
            // A second read of the original could already see a write of the application's.
            batch.copy(&copy, baseline);
        }
        self.0.push(WriteBack { copy, original, owner: owner.cloned(), baseline });
        Ok(())
    }

    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        for WriteBack { copy, original, owner, baseline } in self.0 {
            let Some(baseline) = baseline else {
                batch.copy(&copy, &original);
                continue;
            };
            merge(batch, &copy, &baseline, &original, owner.as_ref())?;
            batch.release(baseline);
        }
        Ok(())
    }
}
