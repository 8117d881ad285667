//! Keeps what shaders and state were lowered to, so that binding them again builds no pipeline key.

use super::churn::FrequentChanges;
use super::fetch::Fetch;
use super::key::{self, Counting, Inputs, Route, Subdraw};
use super::resources::Resources;
use crate::Result;
use crate::host::{Gpu, Pool};
use crate::lower::pass::{Blending, TargetFormats};
use crate::lower::variants::{self, RenderPipeline};
use crate::lower::{Cache, ResourceCache};
use crate::object::{GraphicsShaders, Id};
use crate::shader::entry::{Peel, VertexKey};
use crate::shader::resource::BindingKey;
use crate::state::GraphicsState;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// The most that one pair of shaders keeps. Others are still found by their pipeline keys.
const MOST_FAMILIES: usize = 8;

type Families = Rc<RefCell<Vec<Rc<Family>>>>;

#[derive(Default)]
pub struct Programs {
    /// By vertex and fragment shader, the newest last.
    families: ResourceCache<(Id, Option<Id>), Families, 16384>,
    formats: Cache<TargetFormats, Id, 256>,
    compilers: Pool,
}

/// What picks a [`Family`], besides shaders, state and descriptors.
#[derive(Clone, Copy, PartialEq)]
pub struct Circumstances {
    /// From [`Programs::identify`].
    pub formats: Id,
    pub counting: Counting,
    pub discards: bool,
    pub frequent: FrequentChanges,
    pub peel: Option<Peel>,
    pub trims_scissor: bool,
    /// If kernels list the primitives, whether a viewport index picks among them.
    pub listing: Option<bool>,
}

/// The programs of draws that differ at most in their route.
pub struct Family {
    pub circumstances: Circumstances,
    state: Arc<GraphicsState>,
    binding_keys: [Arc<BindingKey>; 2],
    pub fetch: Fetch,
    suits_host: OnceCell<bool>,
    by_route: [OnceCell<Program>; Route::COUNT],
}

/// A draw's pipelines on one route.
pub struct Program {
    /// Whether each primitive has to go through all the subdraws before the next one starts.
    pub ordered: bool,
    pub blending: Option<Blending>,
    pub can_peel: bool,
    pub repeats_tests: bool,
    /// A bit for each attachment that has to be copied first.
    pub color_reads: u8,
    pub subdraws: Vec<(Subdraw, Rc<RenderPipeline>)>,
}

impl Programs {
    /// A number that is quicker to compare than the formats are.
    pub fn identify(&mut self, formats: &TargetFormats) -> Result<Id> {
        self.formats.get_or_create(formats, || Ok(Id::unique()))
    }

    pub fn family(
        &mut self,
        gpu: &Gpu,
        (shaders, state): (&GraphicsShaders, &Arc<GraphicsState>),
        resources: &Resources,
        circumstances: Circumstances,
    ) -> Result<Rc<Family>> {
        let (vertex, fragment) = (shaders.vertex(), shaders.fragment());
        let owners = fragment.into_iter().chain([vertex]).map(|shader| &shader.lifetime);
        let ids = (vertex.id, fragment.map(|shader| shader.id));
        let families = self.families.get_or_create(&ids, owners, || Ok(Rc::default()))?;
        let mut families = families.borrow_mut();
        let keys = [resources.vertex.key(), resources.fragment.key()];
        let candidates = families
            .iter()
            .rev()
            .filter(|it| it.circumstances == circumstances && it.binding_keys.each_ref() == keys);
        let is_alike =
            |it: &&Rc<Family>| key::need_same_pipelines(&it.state, state, circumstances.frequent);
        let same = candidates.clone().find(|it| Arc::ptr_eq(&it.state, state));
        if let Some(family) = same.or_else(|| candidates.clone().find(is_alike)) {
            return Ok(family.clone());
        }
        let family = Rc::new(Family {
            circumstances,
            state: state.clone(),
            binding_keys: keys.map(Arc::clone),
            fetch: Fetch::new(vertex.interface(), key::shading(fragment), state, &gpu.abilities)?,
            suits_host: OnceCell::new(),
            by_route: Default::default(),
        });
        if families.len() == MOST_FAMILIES {
            families.remove(0);
        }
        families.push(family.clone());
        Ok(family)
    }

    /// Makes sure that `family` has a program for `route`. Missing pipelines start to compile, and
    /// are waited for only when the pass is encoded.
    pub fn provide(
        &mut self,
        gpu: &Arc<Gpu>,
        family: &Family,
        (shaders, inputs): (&GraphicsShaders, &Inputs),
        route: Route,
    ) -> Result<()> {
        if family.program(route).is_some() {
            return Ok(());
        }
        let compile = |subdraw: Subdraw| {
            let pipeline = variants::render_pipeline(gpu, shaders, &subdraw.key)?;
            if !pipeline.is_done() {
                let pipeline = pipeline.clone();
                self.compilers.run(move || _ = pipeline.get());
            }
            Ok((subdraw, Rc::new(pipeline)))
        };
        let subdraws: Vec<_> =
            inputs.subdraws(route).into_iter().map(compile).collect::<Result<_>>()?;
        let ordered = !family.suits_host(inputs) && inputs.needs_order();
        let fragment = &subdraws[0].0.key.fragment;
        let program = Program {
            ordered,
            blending: inputs.blending(),
            can_peel: ordered && inputs.can_peel(),
            repeats_tests: fragment.repeated_tests.is_some(),
            color_reads: fragment.color_reads().map(|output| 1 << output.location).sum(),
            subdraws,
        };
        family.by_route[route.index()].get_or_init(|| program);
        Ok(())
    }

    pub fn trim(&mut self) {
        self.families.trim();
    }
}

impl Family {
    /// Whether the state would let the host assemble the draw.
    pub fn suits_host(&self, inputs: &Inputs) -> bool {
        *self.suits_host.get_or_init(|| inputs.suits_host())
    }

    pub fn program(&self, route: Route) -> Option<&Program> {
        self.by_route[route.index()].get()
    }
}

impl Program {
    /// The first subdraw's. The others differ only in their varyings.
    pub fn vertex_key(&self) -> &VertexKey {
        &self.subdraws[0].0.key.vertex
    }

    pub fn forwards(&self) -> bool {
        self.subdraws[0].0.key.fragment.forwarded
    }

    /// Whether one host draw can follow another with nothing between them.
    pub fn is_plain(&self) -> bool {
        self.subdraws.len() == 1
            && self.blending.is_none()
            && self.color_reads == 0
            && !self.repeats_tests
            && !self.vertex_key().has_prepass()
    }
}
