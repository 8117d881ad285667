//! What a stage's descriptors were lowered to, and what it takes to use that again.

use super::fingerprint::{Fingerprint, Fingerprinter};
use super::layouts::StageLayout;
use super::lookup::{Lookup, Slot};
use super::table::TextureTable;
use super::writes::Writes;
use super::{Group, Scope, StageInputs, Uses};
use crate::Result;
use crate::digest::Digest;
use crate::lower::Batch;
use crate::object::{BufferRange, Id};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// It serves every shader with its signature, and all descriptors with its fingerprint.
pub struct Binding {
    pub signature: Digest,
    pub layout: Arc<StageLayout>,
    pub source: GroupSource,
    /// The group's dynamic offsets, as they were gathered.
    pub offsets: SmallVec<[u32; 4]>,
    /// In the order of the [fingerprinter's](Fingerprinter::uniforms).
    pub uniforms: Box<[Uniform]>,
    pub arrays: ArrayVersions,
    pub writes: RefCell<Option<Rc<Writes>>>,
    /// `None` if it holds copies that last only as long as their scope.
    pub uses: Option<Uses>,
    /// The last scope that was told of those.
    pub scope: Cell<Id>,
}

pub enum GroupSource {
    Listed(Rc<Group>),
    Table(Rc<RefCell<TextureTable>>),
}

/// A fingerprint leaves out where in its memory a uniform buffer starts.
pub enum Uniform {
    Movable(MovableUniform),
    /// The bind group has this start built in.
    Fixed(u64),
}

/// A uniform buffer whose offset the host takes at bind time.
pub struct MovableUniform {
    /// Its memory, and how much is read.
    pub range: BufferRange,
    pub buffer: Rc<wgpu::Buffer>,
    /// Among the bind group's offsets.
    pub position: usize,
}

impl Binding {
    #[inline]
    pub fn group(&self) -> Rc<Group> {
        match &self.source {
            GroupSource::Listed(group) => group.clone(),
            GroupSource::Table(table) => table.borrow().group(),
        }
    }

    /// About how many of the host's descriptors it takes, or as much memory.
    pub fn weight(&self) -> u64 {
        match &self.source {
            GroupSource::Listed(group) => group.weight,
            GroupSource::Table(table) => table.borrow().weight(),
        }
    }

    /// Extends a fingerprint by what a group depends on, of uniforms with these `starts`.
    #[cold]
    pub fn tell_apart(
        &self,
        batch: &mut Batch,
        scope: &mut Scope,
        starts: impl Iterator<Item = u64>,
        fingerprint: &mut Fingerprint,
    ) -> Result<()> {
        for (uniform, start) in self.uniforms.iter().zip(starts) {
            fingerprint.push(match uniform {
                Uniform::Movable(MovableUniform { range, .. }) => {
                    let window = scope.window(batch, &range.memory, start..start + range.size)?;
                    Digest::of(&window.buffer).words()[0]
                }
                Uniform::Fixed(_) => start,
            });
        }
        Ok(())
    }
}

/// How far a binding has followed the sets that hold its long arrays.
pub struct ArrayVersions(Box<[ArrayVersion]>);

struct ArrayVersion {
    resource: usize,
    set: usize,
    /// That of the set, and that of its log.
    versions: Cell<[u64; 2]>,
}

impl ArrayVersions {
    pub fn new(lookup: &Lookup<'_>, fingerprinter: &Fingerprinter) -> Self {
        let version = |(resource, set)| {
            Some(ArrayVersion { resource, set, versions: lookup.versions(set)?.into() })
        };
        Self(fingerprinter.long_arrays().filter_map(version).collect())
    }

    #[inline]
    pub fn are_current(&self, stage: StageInputs<'_>) -> bool {
        self.0.iter().all(|ArrayVersion { set, versions, .. }| {
            stage.sets[*set].as_ref().is_some_and(|it| it.set.version() == versions.get()[0])
        })
    }

    /// The elements that were written since the last call, unless the sets have forgotten some.
    pub fn take_changes<'a>(&self, lookup: &'a Lookup<'_>) -> Option<Vec<Slot<'a>>> {
        let mut changed = Vec::new();
        for ArrayVersion { resource, set, versions } in &self.0 {
            let [_, since] = versions.replace(lookup.versions(*set)?);
            changed.extend(lookup.slots_written_since(*resource, since)?);
        }
        Some(changed)
    }
}
