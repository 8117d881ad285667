//! Draws one state as a static pipeline, as a dynamic pipeline or with shader objects.

use super::state::{ALL, State};
use crate::harness::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Static,
    Dynamic,
    ShaderObjects,
}

pub const WAYS: [Way; 3] = [Way::Static, Way::Dynamic, Way::ShaderObjects];

/// The side of the targets that [`at`] places vertices in.
pub const SIZE: u32 = 64;

/// Takes a clip-space position from binding 0. Instances step 16 pixels down.
pub const PLACED: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 0) flat out int vertex;
    layout(location = 1) out float ramp;
    void main() {
        vertex = gl_VertexIndex;
        ramp = float(gl_VertexIndex);
        gl_PointSize = 1.0;
        gl_Position = position + vec4(0.0, 0.5 * float(gl_InstanceIndex) * position.w, 0.0, 0.0);
    }";

pub const WHITE_FRAGMENT: &str = "
    layout(location = 0) out vec4 color;
    void main() { color = vec4(1.0); }";

/// The clip-space position of a point in the framebuffer, at half depth.
pub fn at([x, y]: [f64; 2]) -> [f32; 4] {
    let ndc = |pixels: f64| (pixels / f64::from(SIZE / 2) - 1.0) as f32;
    [ndc(x), ndc(y), 0.5, 1.0]
}

#[derive(Clone)]
pub struct Scene<'a> {
    pub gpu: &'a Gpu,
    pub vertex: &'a str,
    pub fragment: &'a str,
    pub sets: &'a [&'a Set<'a>],
    pub targets: Targets,
    /// One `vec4` for each vertex, if the vertex shader takes any.
    pub vertices: Option<&'a Buffer<'a>>,
}

impl<'a> Scene<'a> {
    pub fn full_screen(gpu: &'a Gpu, fragment: &'a str, targets: impl Into<Targets>) -> Self {
        let targets = targets.into();
        Self { gpu, vertex: FULL_SCREEN, fragment, sets: &[], targets, vertices: None }
    }

    pub fn placed(gpu: &'a Gpu, vertices: &'a Buffer, targets: impl Into<Targets>) -> Self {
        let scene = Self::full_screen(gpu, WHITE_FRAGMENT, targets);
        Self { vertex: PLACED, vertices: Some(vertices), ..scene }
    }

    pub fn builder(&self) -> GraphicsBuilder<'a, 'a> {
        let builder =
            self.gpu.graphics(self.vertex, self.fragment).sets(self.sets).targets(&self.targets);
        match self.vertices {
            Some(_) => builder.vertices(16, &[(vk::Format::R32G32B32A32_SFLOAT, 0)]),
            None => builder,
        }
    }

    /// Sets the state that [`State`] lacks, as [`Self::builder`] has it.
    pub fn bind_shaders(&self, cmd: &Commands, shaders: &Shaders) {
        cmd.bind_shaders(shaders).set_default_state(&self.targets);
        if self.vertices.is_some() {
            let binding = vk::VertexInputBindingDescription2EXT::default().stride(16).divisor(1);
            let attribute = vk::VertexInputAttributeDescription2EXT::default()
                .format(vk::Format::R32G32B32A32_SFLOAT);
            cmd.set_vertex_input(&[binding], &[attribute]);
        }
    }

    /// Records `draw` in one pass, with the scene's sets and vertices bound.
    pub fn render(&self, layout: &PipelineLayout, draw: impl FnOnce(&Commands)) {
        self.gpu.run(|cmd| {
            cmd.use_layout(vk::PipelineBindPoint::GRAPHICS, *layout.handle);
            if !self.sets.is_empty() {
                cmd.sets(self.sets);
            }
            if let Some(vertices) = self.vertices {
                cmd.vertices(&[vertices]);
            }
            cmd.render(&self.targets, || draw(cmd));
        });
    }

    /// Renders `draw` with `state`, which gets there in the given way.
    pub fn draw(&self, way: Way, state: State, draw: impl FnOnce(&Commands)) {
        let set_all = |cmd: &Commands| {
            ALL.iter().for_each(|&which| state.set(cmd, self.targets.samples, which));
        };
        if way == Way::ShaderObjects {
            let shaders = self.gpu.shaders(self.vertex, self.fragment, self.sets);
            return self.render(&shaders.layout, |cmd| {
                self.bind_shaders(cmd, &shaders);
                set_all(cmd);
                draw(cmd);
            });
        }
        // A dynamic pipeline gets the defaults, so that only the setters can make it right.
        let pipeline = match way {
            Way::Static => state.pipeline(&self.builder(), &[]),
            _ => State { topology: state.topology, ..State::default() }
                .pipeline(&self.builder(), ALL),
        };
        self.render(&pipeline.layout, |cmd| {
            cmd.bind(&pipeline);
            if way == Way::Dynamic {
                set_all(cmd);
            }
            draw(cmd);
        });
    }
}

/// A colour attachment with 1 or 4 samples, and what it resolves to.
pub struct Canvas<'g> {
    multisampled: Option<Image<'g>>,
    resolved: Image<'g>,
}

impl<'g> Canvas<'g> {
    pub fn new(gpu: &'g Gpu, size: u32, samples: u32) -> Self {
        let multisampled = || gpu.attachment(vk::Format::R8G8B8A8_UNORM, size, size, samples);
        Self { multisampled: (samples > 1).then(multisampled), resolved: gpu.target(size, size) }
    }

    pub fn targets(&self) -> Targets {
        match &self.multisampled {
            Some(image) => Targets::new(image).resolve(&self.resolved),
            None => Targets::new(&self.resolved),
        }
    }

    pub fn pixels(&self) -> Pixels<Rgba> {
        self.resolved.pixels()
    }
}

pub fn depth_of(image: &Image) -> Pixels<f32> {
    image.read_layers(image.level(0).aspect_mask(vk::ImageAspectFlags::DEPTH))
}

pub fn stencil_of(image: &Image) -> Pixels<u8> {
    image.read_layers(image.level(0).aspect_mask(vk::ImageAspectFlags::STENCIL))
}
