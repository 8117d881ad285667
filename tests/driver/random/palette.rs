//! The few ways of drawing that a group of seeds shares, since compiling them is most of the cost.

use super::dice::Dice;
use super::programs::{Program, Uses, fragment_shaders, geometry_shader, vertex_shaders};
use crate::dynamic::state::{ALL, State};
use crate::harness::*;
use vk::{BlendFactor as Factor, DynamicState as Dynamic, PrimitiveTopology as Topology};

pub const LOOKS: usize = 6;

/// The optional features that streams use, where both devices have them.
#[derive(Clone, Copy, Debug)]
pub struct Offers {
    pub alpha_to_one: bool,
    pub conditions: bool,
    pub draw_counts: bool,
    pub draw_parameters: bool,
    pub geometry: bool,
    pub wide_lines: bool,
}

impl Offers {
    pub fn new(vow: &Gpu, host: &Gpu) -> Self {
        let mut newer = vk::PhysicalDeviceVulkan12Features::default();
        let mut older = vk::PhysicalDeviceVulkan11Features::default();
        let mut all =
            vk::PhysicalDeviceFeatures2::default().push_next(&mut older).push_next(&mut newer);
        // SAFETY: the physical device is the instance's.
        unsafe { host.instance.get_physical_device_features2(host.physical, &mut all) };
        Self {
            alpha_to_one: vow.features.alpha_to_one == vk::TRUE,
            conditions: host.has_extension(ash::ext::conditional_rendering::NAME),
            draw_counts: newer.draw_indirect_count == vk::TRUE,
            draw_parameters: older.shader_draw_parameters == vk::TRUE,
            geometry: host.features.geometry_shader == vk::TRUE,
            wide_lines: host.features.wide_lines == vk::TRUE,
        }
    }
}

/// How a look's state reaches Vow. The host always gets a static pipeline.
#[derive(Clone, Debug, PartialEq)]
pub enum Way {
    /// A pipeline in which these states are dynamic.
    Pipeline(Vec<Dynamic>),
    ShaderObjects,
}

/// Shaders and the state that they are drawn with.
#[derive(Clone, Debug)]
pub struct Look {
    pub program: Program,
    pub state: State,
    pub way: Way,
}

impl Look {
    pub fn is_stippled_strip(&self) -> bool {
        self.state.stippled && self.state.topology == Topology::LINE_STRIP
    }
}

#[derive(Debug)]
pub struct Palette {
    pub samples: u32,
    pub looks: Vec<Look>,
}

impl Palette {
    /// Each look is a small change from the one before, as in a program's frame.
    pub fn new(number: u64, offers: Offers) -> Self {
        let dice = &mut Dice::new(!number);
        let samples = if number % 4 < 2 { 1 } else { 4 };
        let (mut program, mut wish, mut way) =
            (any_program(dice, offers), any_state(dice, offers), any_way(dice));
        let mut looks = Vec::new();
        for _ in 0..LOOKS {
            looks.push(exact_look(program, wish, way.clone(), samples));
            let (other_program, other_state) = (any_program(dice, offers), any_state(dice, offers));
            match dice.below(5) {
                0 | 1 => program = other_program,
                2 => program.fragment = other_program.fragment,
                _ => {}
            }
            for _ in 0..dice.pick(&[0, 3, 8, 40]) {
                wish.take(&other_state, dice.pick(ALL));
            }
            if dice.one_in(2) {
                way = any_way(dice);
            }
        }
        Self { samples, looks }
    }
}

fn any_program(dice: &mut Dice, offers: Offers) -> Program {
    let mut vertex = dice.pick(&vertex_shaders());
    if !offers.draw_parameters {
        vertex -= Uses::PARAMETERS;
    }
    let has_triangles = !vertex.intersects(Uses::LINES | Uses::POINTS);
    let geometry = (dice.one_in(6) && offers.geometry && has_triangles).then(geometry_shader);
    Program { vertex, geometry, fragment: dice.pick(&fragment_shaders()) }
}

fn any_way(dice: &mut Dice) -> Way {
    match dice.below(4) {
        0 => Way::Pipeline(Vec::new()),
        1 => Way::Pipeline(ALL.iter().copied().filter(|_| dice.one_in(2)).collect()),
        2 => Way::Pipeline(ALL.to_vec()),
        _ => Way::ShaderObjects,
    }
}

fn any_state(dice: &mut Dice, offers: Offers) -> State {
    let (list, strip) = (Topology::TRIANGLE_LIST, Topology::TRIANGLE_STRIP);
    State {
        topology: dice.pick(&[list, list, strip, strip, Topology::TRIANGLE_FAN]),
        restart: dice.one_in(3),
        polygon_mode: vk::PolygonMode::FILL,
        cull: vk::CullModeFlags::from_raw(dice.pick(&[0, 0, 1, 2])),
        front: vk::FrontFace::from_raw(dice.pick(&[0, 1])),
        provoking: vk::ProvokingVertexModeEXT::from_raw(dice.pick(&[0, 0, 0, 1])),
        width: if dice.one_in(3) && offers.wide_lines { 3.0 } else { 1.0 },
        // Vulkan lets the other modes differ by a pixel.
        line_mode: vk::LineRasterizationModeEXT::RECTANGULAR,
        stippled: !dice.one_in(3),
        stipple: (1 + dice.below(3), dice.word() as u16),
        sample_mask: dice.pick(&[0xf, 0xf, 0xf, 0x5, 0xb]),
        alpha_to_coverage: dice.one_in(3),
        alpha_to_one: dice.one_in(3) && offers.alpha_to_one,
        representative: !dice.one_in(3),
        depth_test: dice.one_in(2),
        depth_write: !dice.one_in(3),
        stencil_test: dice.one_in(2),
        stencil_pass: dice.pick(&[vk::StencilOp::REPLACE, vk::StencilOp::INCREMENT_AND_WRAP]),
        references: dice.pick(&[[1, 1], [7, 7], [7, 7], [2, 5]]),
        blend: dice.one_in(2),
        factors: dice.pick(&[[Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA], [Factor::ONE; 2]]),
        write_mask: vk::ColorComponentFlags::from_raw(dice.pick(&[0xf, 0xf, 0xf, 0xb, 0x6])),
    }
}

/// The look nearest to what is wished for that is valid, and whose results Vulkan determines.
fn exact_look(mut program: Program, mut state: State, way: Way, samples: u32) -> Look {
    let Program { vertex, fragment, .. } = program;
    if vertex.contains(Uses::POINTS) {
        state.topology = Topology::POINT_LIST;
    } else if vertex.contains(Uses::LINES) {
        let is_list = state.topology == Topology::TRIANGLE_LIST;
        state.topology = if is_list { Topology::LINE_LIST } else { Topology::LINE_STRIP };
    }
    let is_list = [Topology::POINT_LIST, Topology::LINE_LIST, Topology::TRIANGLE_LIST]
        .contains(&state.topology);
    // A restart can leave vertices out of every primitive, and those need not be shaded.
    state.restart &= !is_list && !vertex.stores();
    if fragment.contains(Uses::EARLY) {
        // The host's shader could not undo what the early tests write.
        (state.stippled, state.alpha_to_coverage) = (false, false);
        state.write_mask = vk::ColorComponentFlags::empty();
        // Fragments that the test drops may or may not write these.
        state.depth_write &= !state.representative;
        state.stencil_test &= !state.representative;
    } else if fragment.stores() && samples == 1 {
        program.fragment |= Uses::RUNS_ONCE;
    }
    // The host's shader finds a segment's start in its provoking vertex.
    if state.stippled && vertex.contains(Uses::LINES) {
        state.provoking = vk::ProvokingVertexModeEXT::FIRST_VERTEX;
    }
    // Whether a fragment that the mask leaves no sample is shaded varies.
    if fragment.stores() {
        state.sample_mask = 0xf;
    }
    Look { program, state, way }
}
