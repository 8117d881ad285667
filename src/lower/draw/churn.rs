//! Notices state that changes from draw to draw, so that changing it can be made cheap.
//!
//! The variants chosen here draw the same as the ordinary ones, but cost more for each fragment or
//! vertex. So they are taken only within a long run of draws with the same shaders.

use crate::ir::{Draw, DrawExtent};
use crate::shader::Behaviour;
use std::sync::Arc;

/// How many changes in one run are worth another variant.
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

/// How often each has changed in the current run.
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

        let is_small = matches!(draw.extent, DrawExtent::Direct(counts)
            if u64::from(counts.count) * u64::from(counts.instances) <= SMALL_DRAW);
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
