//! Notices state that changes from draw to draw, so that changing it can be made cheap.
//!
//! The variants chosen here draw the same as the ordinary ones, but cost more for each fragment or
//! vertex. So they are taken only within a long series of draws with the same shaders.

use crate::ir::{Draw, DrawCounts, Step};
use crate::shader::Behaviour;
use std::sync::Arc;

/// How many changes in one series are worth another variant.
const MANY_CHANGES: u32 = 64;

/// The most vertices for which forwarding costs less than the change that it saves.
const SMALL_DRAW: u64 = 256;

/// What keeps changing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FrequentChanges {
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    /// The uniforms, between small draws that change no other binding of the fragment stage.
    pub uniforms: bool,
}

/// Whether the run that `first` begins is such that the uniforms keep changing.
pub fn keeps_uploading(first: &Draw) -> bool {
    let has_resources =
        first.shaders.fragment().is_some_and(|it| !it.interface().resources.is_empty());
    let suits = |step: &Step| match step {
        Step::Draw(counts) => is_small(counts),
        Step::Shaders(_) => false,
        Step::Set { .. } | Step::DynamicOffset { .. } => !has_resources,
        _ => true,
    };
    let run = first.run.as_ref().filter(|_| first.uploads_in_run() >= MANY_CHANGES as usize);
    run.is_some_and(|run| run.steps.iter().all(suits))
}

fn is_small(counts: &DrawCounts) -> bool {
    u64::from(counts.count) * u64::from(counts.instances) <= SMALL_DRAW
}

/// How often each has changed among the latest draws with the same shaders.
#[derive(Default)]
pub struct Churn {
    alpha_to_coverage: u32,
    alpha_to_one: u32,
    uniforms: u32,
}

impl Churn {
    /// `last` and `draw` have the same shaders.
    pub fn note(&mut self, last: &Draw, draw: &Draw) {
        let Some(fragment) = draw.shaders.fragment().map(|shader| shader.interface()) else {
            return;
        };
        // With early tests, alpha to coverage also decides how many subdraws there are.
        let coverage = last.state.alpha_to_coverage != draw.state.alpha_to_coverage
            && !fragment.behaviour.contains(Behaviour::EARLY_FRAGMENT_TESTS);
        let one = last.state.alpha_to_one != draw.state.alpha_to_one;
        self.alpha_to_coverage += u32::from(coverage);
        self.alpha_to_one += u32::from(one);

        let is_small = draw.extent.counts().is_some_and(is_small);
        if is_small && (fragment.resources.is_empty() || Arc::ptr_eq(&last.sets, &draw.sets)) {
            let (then, now) = (&last.push_constants, &draw.push_constants);
            let pushed = then.iter().any(|(stage, pushed)| !pushed.is_same_as(&now[stage]));
            self.uniforms += u32::from(pushed || coverage || one);
        } else {
            self.uniforms = 0;
        }
    }

    pub fn frequent(&self) -> FrequentChanges {
        FrequentChanges {
            alpha_to_coverage: self.alpha_to_coverage >= MANY_CHANGES,
            alpha_to_one: self.alpha_to_one >= MANY_CHANGES,
            uniforms: self.uniforms >= MANY_CHANGES,
        }
    }
}
