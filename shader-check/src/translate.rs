//! naga's translations of a shader, with the options that wgpu gives it.

use std::fs;
use std::path::Path;

use anyhow::Result;
use naga::back::msl;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

pub struct Shader {
    pub module: naga::Module,
    info: ModuleInfo,
}

impl Shader {
    pub fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path)?;
        // The driver takes these out too, on any host but a browser.
        let is_for_tint =
            |line: &str| line == "enable subgroups;" || line.contains("subgroup_uniformity");
        let text = Vec::from_iter(text.lines().filter(|line| !is_for_tint(line))).join("\n");
        let module = naga::front::wgsl::parse_str(&text)?;
        let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module)?;
        Ok(Self { module, info })
    }

    pub fn to_msl(&self) -> Result<String> {
        let options = msl::Options { lang_version: (3, 1), ..Default::default() };
        let (text, written) =
            msl::write_string(&self.module, &self.info, &options, &Default::default())?;
        written.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?;
        Ok(text)
    }

    /// The text for one entry point, and its name there.
    #[cfg(windows)]
    pub fn to_hlsl(
        &self,
        entry: &naga::EntryPoint,
        shader_model: naga::back::hlsl::ShaderModel,
    ) -> Result<(String, String)> {
        use naga::back::hlsl::{BindTarget, Options, PipelineOptions, Writer};
        let place = |space, register| BindTarget { space, register, ..Default::default() };
        let mut options = Options {
            shader_model,
            force_loop_bounding: false,
            zero_initialize_workgroup_memory: false,
            immediates_target: Some(place(8, 0)),
            special_constants_binding: Some(place(8, 1)),
            ..Default::default()
        };
        options.sampler_heap_target.standard_samplers = place(9, 0);
        options.sampler_heap_target.comparison_samplers = place(10, 0);
        let bound = self.module.global_variables.iter().filter_map(|(_, it)| it.binding);
        for (index, binding) in (0..).zip(bound) {
            // An array takes a register for each element.
            options.binding_map.insert(binding, place(0, index << 16));
            let key = naga::back::hlsl::SamplerIndexBufferKey { group: binding.group };
            options.sampler_buffer_binding_map.insert(key, place(11, binding.group));
        }
        let entry_point = Some((entry.stage, entry.name.clone()));
        let pipeline = PipelineOptions { entry_point, multisampled: true };
        let mut text = String::new();
        let mut written =
            Writer::new(&mut text, &options, &pipeline).write(&self.module, &self.info, None)?;
        let name =
            written.entry_point_names.pop().ok_or_else(|| anyhow::anyhow!("no entry point"))??;
        Ok((text, name))
    }
}
