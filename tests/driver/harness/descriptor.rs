//! Descriptor sets, made together with their layout and pool.

use ash::vk;
use ash::vk::DescriptorType as Type;

use super::{Buffer, Gpu, Image, Owned};

/// The descriptors of one binding.
#[derive(Clone)]
pub struct Binding {
    kind: Type,
    buffers: Vec<vk::DescriptorBufferInfo>,
    images: Vec<vk::DescriptorImageInfo>,
    texels: Vec<vk::BufferView>,
    immutable_samplers: Vec<vk::Sampler>,
}

impl Binding {
    pub fn uniform(buffer: &Buffer) -> Self {
        Self::buffer(Type::UNIFORM_BUFFER, *buffer.handle, 0, vk::WHOLE_SIZE)
    }

    pub fn storage(buffer: &Buffer) -> Self {
        Self::buffer(Type::STORAGE_BUFFER, *buffer.handle, 0, vk::WHOLE_SIZE)
    }

    pub fn combined(image: &Image, sampler: vk::Sampler) -> Self {
        Self::image(Type::COMBINED_IMAGE_SAMPLER, image.view(), sampler)
    }

    pub fn sampled(image: &Image) -> Self {
        Self::image(Type::SAMPLED_IMAGE, image.view(), vk::Sampler::null())
    }

    pub fn storage_image(image: &Image) -> Self {
        Self::image(Type::STORAGE_IMAGE, image.view(), vk::Sampler::null())
    }

    pub fn input_attachment(image: &Image) -> Self {
        Self::image(Type::INPUT_ATTACHMENT, image.view(), vk::Sampler::null())
    }

    pub fn sampler(sampler: vk::Sampler) -> Self {
        Self::image(Type::SAMPLER, vk::ImageView::null(), sampler)
    }

    pub fn buffer(kind: Type, buffer: vk::Buffer, offset: u64, range: u64) -> Self {
        Self {
            buffers: vec![vk::DescriptorBufferInfo { buffer, offset, range }],
            ..Self::empty(kind)
        }
    }

    pub fn image(kind: Type, image_view: vk::ImageView, sampler: vk::Sampler) -> Self {
        Self {
            images: vec![vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout: vk::ImageLayout::GENERAL,
            }],
            ..Self::empty(kind)
        }
    }

    pub fn texels(kind: Type, view: vk::BufferView) -> Self {
        Self { texels: vec![view], ..Self::empty(kind) }
    }

    /// Joins descriptors of one type into an array.
    pub fn array(elements: impl IntoIterator<Item = Self>) -> Self {
        let join = |mut array: Self, element: Self| {
            assert_eq!(array.kind, element.kind);
            array.buffers.extend(element.buffers);
            array.images.extend(element.images);
            array.texels.extend(element.texels);
            array
        };
        elements.into_iter().reduce(join).expect("the array has an element")
    }

    /// Makes its samplers part of the layout.
    pub fn immutable(self) -> Self {
        Self { immutable_samplers: self.images.iter().map(|it| it.sampler).collect(), ..self }
    }

    fn empty(kind: Type) -> Self {
        Self {
            kind,
            buffers: Vec::new(),
            images: Vec::new(),
            texels: Vec::new(),
            immutable_samplers: Vec::new(),
        }
    }

    fn describe(&self, binding: u32) -> vk::DescriptorSetLayoutBinding<'_> {
        let stages = match self.kind {
            Type::INPUT_ATTACHMENT => vk::ShaderStageFlags::FRAGMENT,
            _ => vk::ShaderStageFlags::ALL,
        };
        let described = vk::DescriptorSetLayoutBinding::default()
            .binding(binding)
            .descriptor_type(self.kind)
            .descriptor_count(self.count())
            .stage_flags(stages);
        match &self.immutable_samplers[..] {
            [] => described,
            samplers => described.immutable_samplers(samplers),
        }
    }

    pub(super) fn as_write(&self, binding: u32) -> vk::WriteDescriptorSet<'_> {
        let write =
            vk::WriteDescriptorSet::default().dst_binding(binding).descriptor_type(self.kind);
        match self {
            Self { buffers, .. } if !buffers.is_empty() => write.buffer_info(buffers),
            Self { images, .. } if !images.is_empty() => write.image_info(images),
            Self { texels, .. } => write.texel_buffer_view(texels),
        }
    }

    fn count(&self) -> u32 {
        (self.buffers.len() + self.images.len() + self.texels.len()) as u32
    }
}

/// A descriptor set whose bindings are numbered from zero.
pub struct Set<'g> {
    pub handle: vk::DescriptorSet,
    pub layout: Owned<'g, vk::DescriptorSetLayout>,
    _pool: Owned<'g, vk::DescriptorPool>,
}

impl Gpu {
    pub fn set(&self, bindings: &[Binding]) -> Set<'_> {
        let described: Vec<_> = (0..).zip(bindings).map(|(at, it)| it.describe(at)).collect();
        let layout =
            self.create(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&described));
        let sizes: Vec<_> = bindings
            .iter()
            .map(|binding| vk::DescriptorPoolSize {
                ty: binding.kind,
                descriptor_count: binding.count(),
            })
            .collect();
        let pool =
            self.create(&vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes));
        let layouts = [*layout];
        let info =
            vk::DescriptorSetAllocateInfo::default().descriptor_pool(*pool).set_layouts(&layouts);
        // SAFETY: the pool is new and was sized for the layout.
        let handle = unsafe { self.device.allocate_descriptor_sets(&info) }.unwrap()[0];
        let set = Set { handle, layout, _pool: pool };
        (0..).zip(bindings).for_each(|(binding, descriptors)| set.write(binding, descriptors));
        set
    }
}

impl Set<'_> {
    /// Replaces the descriptors of a binding.
    pub fn write(&self, binding: u32, descriptors: &Binding) {
        self.write_at(binding, 0, descriptors);
    }

    /// The same from element `first` on.
    pub fn write_at(&self, binding: u32, first: u32, descriptors: &Binding) {
        let write = descriptors.as_write(binding).dst_set(self.handle).dst_array_element(first);
        // SAFETY: the layer checks the descriptors.
        unsafe { self.layout.gpu.device.update_descriptor_sets(&[write], &[]) };
    }
}
