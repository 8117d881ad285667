//! The entry point's execution modes.

use rspirv::spirv::ExecutionMode;

use super::Module;
use crate::Result;
use crate::shader::compiler::ir::FloatRules;
use crate::shader::compiler::spirv::binary::Instruction;
use crate::shader::compiler::{invalid, limits, unsupported};
use crate::shader::{Behaviour, Domain, Spacing, Stage};

impl Module<'_> {
    pub(super) fn add_mode(&mut self, instruction: &Instruction) -> Result<()> {
        use ExecutionMode::*;
        if instruction.word(0)? != self.entry_point {
            return Ok(());
        }
        let modes = &mut self.modes;
        match instruction.enumerant(1, ExecutionMode::from_u32)? {
            // The WorkgroupSize built-in overrides both modes.
            LocalSize | LocalSizeId if self.workgroup_size != [0; 3] => {}
            LocalSize => {
                let [_, _, size @ ..] = instruction.words::<5>()?;
                self.workgroup_size = size;
            }
            LocalSizeId => {
                let [_, _, x, y, z] = instruction.words()?;
                self.workgroup_size = [self.literal(x)?, self.literal(y)?, self.literal(z)?];
            }
            EarlyFragmentTests => self.behaviour |= Behaviour::EARLY_FRAGMENT_TESTS,
            SignedZeroInfNanPreserve => self.float_rules.keeps_special_values = true,
            RoundingModeRTE => self.behaviour |= Behaviour::EXACT_HALVES,
            FPFastMathDefault => {
                self.float_rules.add(FloatRules::allowing(self.literal(instruction.word(3)?)?))
            }
            Xfb => self.captures = true,
            Triangles if self.stage == Stage::Geometry => modes.input_vertices = 3,
            Triangles => modes.domain = Some(Domain::Triangles),
            Quads => modes.domain = Some(Domain::Quads),
            Isolines => modes.domain = Some(Domain::Isolines),
            SpacingEqual => modes.spacing = Some(Spacing::Equal),
            SpacingFractionalEven => modes.spacing = Some(Spacing::FractionalEven),
            SpacingFractionalOdd => modes.spacing = Some(Spacing::FractionalOdd),
            mode @ (VertexOrderCw | VertexOrderCcw) => {
                modes.clockwise = Some(mode == VertexOrderCw)
            }
            PointMode => modes.point_mode = true,
            OutputVertices => modes.output_vertices = instruction.word(2)?,
            Invocations => modes.invocations = instruction.word(2)?,
            OutputPoints => modes.emitted_vertices = 1,
            OutputLineStrip => modes.emitted_vertices = 2,
            OutputTriangleStrip => modes.emitted_vertices = 3,
            InputPoints => modes.input_vertices = 1,
            InputLines => modes.input_vertices = 2,
            InputLinesAdjacency => modes.input_vertices = 4,
            InputTrianglesAdjacency => modes.input_vertices = 6,
            DepthGreater => self.behaviour |= Behaviour::NEVER_LOWERS_DEPTH,
            DepthLess => self.behaviour |= Behaviour::NEVER_RAISES_DEPTH,
            DepthUnchanged => {
                self.behaviour |= Behaviour::NEVER_LOWERS_DEPTH | Behaviour::NEVER_RAISES_DEPTH;
            }
            OriginUpperLeft | DepthReplacing => {}
            mode => unsupported!("execution mode {mode:?}"),
        }
        Ok(())
    }

    pub(super) fn check_modes(&mut self) -> Result<()> {
        let modes = &mut self.modes;
        let most_vertices = match self.stage {
            Stage::Compute if self.workgroup_size.contains(&0) => {
                invalid!("the SPIR-V gives its compute shader no workgroup size")
            }
            Stage::Geometry if modes.emitted_vertices == 0 => {
                invalid!("the SPIR-V gives its geometry shader no output primitive")
            }
            Stage::Geometry => {
                (modes.invocations, modes.streams) = (modes.invocations.max(1), 1);
                limits::GEOMETRY_VERTICES
            }
            _ => limits::PATCH_VERTICES,
        };
        if modes.output_vertices > most_vertices {
            unsupported!("an output of {} vertices", modes.output_vertices);
        }
        if modes.invocations > limits::GEOMETRY_INVOCATIONS {
            unsupported!("a geometry shader of {} invocations", modes.invocations);
        }
        Ok(())
    }
}
