//! Commands that bind descriptor sets, or push descriptors.

use super::record;
use crate::descriptor_update::write;
use crate::handle::Handle;
use crate::raw;
use ash::vk;
use std::ffi::c_void;
use std::ptr::null;
use vow::object::DescriptorSet;
use vow::{Error, Result};

pub unsafe extern "system" fn bind(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    _: vk::PipelineLayout,
    first: u32,
    count: u32,
    sets: *const vk::DescriptorSet,
    offset_count: u32,
    offsets: *const u32,
) {
    // SAFETY: the arrays have these lengths, and each set is null or live.
    unsafe {
        record(commands, |it| {
            let mut offsets = raw::slice(offsets, offset_count);
            for (number, set) in (first as usize..).zip(raw::slice(sets, count)) {
                let Some(set) = set.optional() else { continue };
                let own = offsets
                    .split_off(..set.layout.dynamic_count())
                    .ok_or_else(|| Error::invalid("a descriptor set lacks dynamic offsets"))?;
                it.recorder.bind_set(bind_point.into(), number, set, own);
            }
            Ok(())
        });
    }
}

pub unsafe extern "system" fn bind2(
    commands: vk::CommandBuffer,
    info: *const vk::BindDescriptorSetsInfoKHR,
) {
    // SAFETY: the structure holds the first version's arguments.
    unsafe {
        let it = &*info;
        for point in bind_points(it.stage_flags) {
            let (count, offsets) = (it.descriptor_set_count, it.p_dynamic_offsets);
            bind(
                commands,
                point,
                it.layout,
                it.first_set,
                count,
                it.p_descriptor_sets,
                it.dynamic_offset_count,
                offsets,
            );
        }
    }
}

fn bind_points(stages: vk::ShaderStageFlags) -> impl Iterator<Item = vk::PipelineBindPoint> {
    let all = [
        (vk::ShaderStageFlags::ALL_GRAPHICS, vk::PipelineBindPoint::GRAPHICS),
        (vk::ShaderStageFlags::COMPUTE, vk::PipelineBindPoint::COMPUTE),
    ];
    all.into_iter().filter(move |it| stages.intersects(it.0)).map(|it| it.1)
}

/// Which set is pushed. A second version may chain the layout's create info in place of a layout.
struct Target {
    layout: vk::PipelineLayout,
    chain: *const c_void,
    set: u32,
}

unsafe fn push_set(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    Target { layout, chain, set }: Target,
    write: impl FnOnce(&DescriptorSet) -> Result<()>,
) {
    // SAFETY: the command buffer is live, the layout is null or live, and the chain is valid.
    unsafe {
        record(commands, |it| {
            let layout = match (layout.optional(), raw::find::<vk::PipelineLayoutCreateInfo>(chain))
            {
                (Some(layouts), _) => layouts.get(set as usize).and_then(Option::as_ref),
                (None, info) => info.and_then(|it| {
                    raw::slice(it.p_set_layouts, it.set_layout_count).get(set as usize)?.optional()
                }),
            };
            let layout =
                layout.ok_or_else(|| Error::invalid(format!("the layout has no set {set}")))?;
            it.recorder.push_set(bind_point.into(), set as usize, layout, write)
        });
    }
}

unsafe fn push_writes(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    target: Target,
    writes: &[vk::WriteDescriptorSet],
) {
    // SAFETY: the writes are valid but for their sets, which are not read.
    unsafe {
        push_set(commands, bind_point, target, |set| {
            writes.iter().try_for_each(|it| write(set, it))
        })
    }
}

pub unsafe extern "system" fn push(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    layout: vk::PipelineLayout,
    set: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet,
) {
    // SAFETY: the handles are live, and the array has this length.
    unsafe {
        push_writes(
            commands,
            bind_point,
            Target { layout, chain: null(), set },
            raw::slice(writes, count),
        )
    }
}

pub unsafe extern "system" fn push2(
    commands: vk::CommandBuffer,
    info: *const vk::PushDescriptorSetInfoKHR,
) {
    // SAFETY: the structure is valid, and its array has its given length.
    unsafe {
        let it = &*info;
        for point in bind_points(it.stage_flags) {
            let target = Target { layout: it.layout, chain: it.p_next, set: it.set };
            push_writes(
                commands,
                point,
                target,
                raw::slice(it.p_descriptor_writes, it.descriptor_write_count),
            );
        }
    }
}

pub unsafe extern "system" fn push_with_template(
    commands: vk::CommandBuffer,
    template: vk::DescriptorUpdateTemplate,
    layout: vk::PipelineLayout,
    set: u32,
    p_data: *const c_void,
) {
    let info = vk::PushDescriptorSetWithTemplateInfoKHR {
        descriptor_update_template: template,
        layout,
        set,
        p_data,
        ..Default::default()
    };
    // SAFETY: the structure holds these arguments.
    unsafe { push_with_template2(commands, &info) }
}

pub unsafe extern "system" fn push_with_template2(
    commands: vk::CommandBuffer,
    info: *const vk::PushDescriptorSetWithTemplateInfoKHR,
) {
    // SAFETY: the template is live, and the data is laid out as it says.
    unsafe {
        let it = &*info;
        let target = Target { layout: it.layout, chain: it.p_next, set: it.set };
        match it.descriptor_update_template.required() {
            Ok(template) => push_set(commands, template.bind_point, target, |set| {
                template.apply(set, it.p_data)
            }),
            Err(error) => record(commands, |_| Err(error)),
        }
    }
}
