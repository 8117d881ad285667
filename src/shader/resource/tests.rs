use super::*;
use crate::shader::{AtomicOperation, Dimension, ImageAccess, ImageOperation, ImageType, Level};
use crate::shader::{BufferAccess, BufferOperation, Offset, Resource, ResourceKind, Scalar, Stage};
use ash::vk;
use wgpu::naga;

/// What the entry point would declare.
const BUILT_INS: &str =
    "var<private> vow_frag_coord: vec4f; struct U { layer: u32 } var<private> vow: U;";

const SAMPLE: ImageAccess =
    ImageAccess::Sample { level: Level::Implicit, compare: false, offset: Offset::None };

const PLAIN_VIEW: ViewInfo = ViewInfo {
    scalar: Scalar::Float,
    filterable: true,
    depth: false,
    normalized_depth: false,
    dips_below_minus_one: false,
    single_level: false,
    spread: false,
    single_layer: true,
    swizzle: Swizzle::IDENTITY,
    swizzle_is_implied: true,
    host_can_swizzle: false,
    ycbcr: None,
};

const PLAIN_2D: ImageType = ImageType {
    dimension: Dimension::D2,
    arrayed: false,
    multisampled: false,
    scalar: Scalar::Float,
    storage: false,
    format: 0,
};

const SHAPES: [(Dimension, bool); 7] = [
    (Dimension::D1, false),
    (Dimension::D1, true),
    (Dimension::D2, false),
    (Dimension::D2, true),
    (Dimension::D3, false),
    (Dimension::Cube, false),
    (Dimension::Cube, true),
];

fn resource(kind: ResourceKind, elements: u32) -> Resource {
    Resource::new((0, 0), (0..elements).collect(), kind)
}

/// An array of images, combined with samplers if an access needs them.
fn interface(ty: ImageType, elements: u32, accesses: &[ImageAccess]) -> Interface {
    use ImageAccess::{Gather, QueryLod, Sample};
    let operation = |&access| {
        let sampler = matches!(access, Sample { .. } | Gather { .. } | QueryLod).then_some(1);
        ImageOperation { image: 0, sampler, combined: sampler.is_some(), access }
    };
    let image_operations: Vec<_> = accesses.iter().map(operation).collect();
    let mut resources = vec![resource(ResourceKind::Image(ty), elements)];
    if image_operations.iter().any(|operation| operation.sampler.is_some()) {
        resources.push(resource(ResourceKind::Sampler, elements));
    }
    Interface { stage: Stage::Fragment, resources, image_operations, ..Default::default() }
}

fn sampler(change: impl FnOnce(&mut vk::SamplerCreateInfo<'_>)) -> SamplerState {
    let mut info = vk::SamplerCreateInfo::default().max_lod(vk::LOD_CLAMP_NONE);
    change(&mut info);
    SamplerState::new(&info)
}

fn binding_key(interface: &Interface, view: ViewInfo, sampler: &SamplerState) -> BindingKey {
    BindingKey::new(
        interface,
        &[DescriptorInfo::View(view), DescriptorInfo::Sampler { sampler, host_borders: false }],
    )
}

/// The declarations, which naga must accept with as many bindings as the plan has.
#[track_caller]
fn checked(interface: &Interface, binding_key: &BindingKey) -> String {
    let abilities = Abilities::minimum();
    let plan = Plan::new(&abilities, interface, binding_key).unwrap();
    let text = declare(&abilities, interface, &plan, 2).unwrap();
    let source = format!("{text}{BUILT_INS}");
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let bindings = module.global_variables.iter().filter(|(_, it)| it.binding.is_some()).count();
    assert_eq!(bindings, plan.binding_types().count());
    text
}

#[test]
fn an_ordinary_sample_is_a_bare_call_and_is_guessed() {
    let interface = interface(PLAIN_2D, 1, &[SAMPLE]);
    let linear = sampler(|info| info.min_filter = vk::Filter::LINEAR);
    assert_eq!(binding_key(&interface, PLAIN_VIEW, &linear), BindingKey::guess(&interface));
    insta::assert_snapshot!(checked(&interface, &BindingKey::guess(&interface)));
}

#[test]
fn a_bias_and_a_swizzle_keep_the_host_sampler() {
    let interface = interface(PLAIN_2D, 1, &[SAMPLE]);
    let mapping = vk::ComponentMapping::default().r(vk::ComponentSwizzle::B);
    let swizzle = Swizzle::new(mapping, vk::ColorComponentFlags::from_raw(0b111));
    let view = ViewInfo { swizzle, swizzle_is_implied: false, ..PLAIN_VIEW };
    let biased = sampler(|info| info.mip_lod_bias = 1.5);
    insta::assert_snapshot!(checked(&interface, &binding_key(&interface, view, &biased)));
}

#[test]
fn combined_arrays_pair_each_image_with_its_own_sampler() {
    let interface = interface(PLAIN_2D, 3, &[SAMPLE]);
    insta::assert_snapshot!(checked(&interface, &BindingKey::guess(&interface)));
}

#[test]
fn samplers_that_the_host_lacks_share_one_variant() {
    let interface = interface(PLAIN_2D, 1, &[SAMPLE]);
    let border = sampler(|info| info.address_mode_v = vk::SamplerAddressMode::CLAMP_TO_BORDER);
    let surplus = SamplerState { is_surplus: true, ..sampler(|_| {}) };
    let software = binding_key(&interface, PLAIN_VIEW, &border);
    assert_eq!(software, binding_key(&interface, PLAIN_VIEW, &surplus));
    assert!(!checked(&interface, &software).contains("textureSample"));

    let unused_axis = sampler(|info| info.address_mode_w = vk::SamplerAddressMode::CLAMP_TO_BORDER);
    assert_eq!(binding_key(&interface, PLAIN_VIEW, &unused_axis), BindingKey::guess(&interface));
}

#[test]
fn uniform_buffers_beyond_the_limit_become_storage() {
    let resources = vec![resource(ResourceKind::UniformBuffer { size: 20 }, 13)];
    let interface = Interface { resources, ..Default::default() };
    let binding_key = BindingKey::guess(&interface);
    let plan = Plan::new(&Abilities::minimum(), &interface, &binding_key).unwrap();
    let dynamic = |slot: &&Placement| matches!(slot.form, Form::Uniform { dynamic: true, .. });
    assert_eq!(plan.slots.iter().filter(dynamic).count(), 3);
    insta::assert_snapshot!(checked(&interface, &binding_key));
}

#[test]
fn every_way_of_sampling_is_valid() {
    let samplers = [
        sampler(|_| {}),
        sampler(|info| info.mip_lod_bias = 1.0),
        sampler(|info| info.unnormalized_coordinates = vk::TRUE),
    ];
    let kinds = [(Scalar::Float, false), (Scalar::Float, true), (Scalar::Sint, false)];
    for ((dimension, arrayed), (scalar, compare)) in
        SHAPES.into_iter().flat_map(|shape| kinds.map(|kind| (shape, kind)))
    {
        if compare && dimension == Dimension::D3 {
            continue;
        }
        let cube = dimension == Dimension::Cube;
        let offset = if cube { Offset::None } else { Offset::Constant([-8, 0, 0]) };
        let levels = [Level::Implicit, Level::Bias, Level::Explicit, Level::Gradient];
        let mut accesses =
            levels.map(|level| ImageAccess::Sample { level, compare, offset }).to_vec();
        accesses.extend([ImageAccess::QueryLod, ImageAccess::Size, ImageAccess::Levels]);
        accesses.extend((!cube).then_some(ImageAccess::Load));
        if cube || dimension == Dimension::D2 {
            accesses.push(ImageAccess::Gather { component: 0, compare, offset });
        }
        let interface =
            interface(ImageType { dimension, arrayed, scalar, ..PLAIN_2D }, 1, &accesses);
        let view = ViewInfo { scalar, depth: compare, single_level: true, ..PLAIN_VIEW };
        for sampler in &samplers {
            checked(&interface, &binding_key(&interface, view, sampler));
        }
    }
}

#[test]
fn storage_images_use_a_buffer_only_where_the_host_falls_short() {
    use ImageAccess::{Atomic, Load, Size, Store};
    let cases: [(vk::Format, &[ImageAccess], &str); 6] = [
        (vk::Format::R8G8B8A8_UINT, &[Load, Size], "var vow_texture0_0"),
        (vk::Format::R8G8B8A8_UINT, &[Store, Size], "rgba8uint, write>"),
        (vk::Format::R32_UINT, &[Load, Store], "r32uint, read_write>"),
        (vk::Format::R8G8B8A8_UINT, &[Load, Store, Size], "array<u32>"),
        (vk::Format::R16_UINT, &[Load, Store], "array<atomic<u32>>"),
        (vk::Format::R32_SINT, &[Atomic(AtomicOperation::SignedMin), Load], "array<atomic<u32>>"),
    ];
    for (dimension, arrayed) in SHAPES {
        for (format, accesses, expected) in cases {
            let (scalar, format) = (Scalar::Uint, format.as_raw());
            let ty = ImageType { dimension, arrayed, scalar, storage: true, format, ..PLAIN_2D };
            let interface = interface(ty, 2, accesses);
            let text = checked(&interface, &BindingKey::guess(&interface));
            assert!(text.contains(expected), "{ty:?} with {accesses:?} lacks {expected}:\n{text}");
        }
    }
}

#[test]
fn input_attachments_read_at_the_fragment() {
    let input = |multisampled, single_layer| {
        let ty = ImageType { dimension: Dimension::InputAttachment, multisampled, ..PLAIN_2D };
        let interface = interface(ty, 1, &[ImageAccess::Load]);
        let view = ViewInfo { single_layer, ..PLAIN_VIEW };
        checked(&interface, &BindingKey::new(&interface, &[DescriptorInfo::View(view)]))
    };
    insta::assert_snapshot!([input(false, true), input(true, true), input(true, false)].join("\n"));
}

#[test]
fn storage_buffers_beyond_the_limit_are_paged() {
    let storage = |written, atomic| ResourceKind::StorageBuffer { written, atomic };
    let resources = vec![
        resource(storage(false, None), 11),
        resource(storage(true, Some(crate::shader::AtomicWidth::Word)), 1),
    ];
    let buffer_operations = [
        (0, Some(10), BufferAccess::Length),
        (0, None, BufferAccess::Load(1)),
        (1, Some(0), BufferAccess::Atomic(AtomicOperation::Add)),
    ]
    .map(|(buffer, element, access)| BufferOperation { buffer, element, access })
    .into();
    let interface = Interface { resources, buffer_operations, ..Default::default() };
    insta::assert_snapshot!(checked(&interface, &BindingKey::guess(&interface)));
}

#[test]
fn packed_images_need_no_code_for_each_element() {
    use ImageAccess::{Levels, Load, QueryLod, Size, Store};
    for (dimension, arrayed) in SHAPES {
        let sampled = ImageType { dimension, arrayed, ..PLAIN_2D };
        let storage = ImageType { storage: true, ..sampled };
        for (ty, accesses) in
            [(sampled, &[SAMPLE, QueryLod, Size, Levels][..]), (storage, &[Load, Store, Size])]
        {
            let lines = |elements| {
                let interface = interface(ty, elements, accesses);
                checked(&interface, &BindingKey::guess(&interface)).lines().count()
            };
            assert_eq!(lines(20), lines(3000), "{ty:?}");
        }
    }
}
