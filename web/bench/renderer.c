#include "renderer.h"

#include <stdio.h>
#include <stdlib.h>

#define FORMAT VK_FORMAT_R8G8B8A8_UNORM

enum { BLOCK_SIZE = 256 * MIB };

struct renderer renderer;

static VkPhysicalDevice physical;
static VkDescriptorPool descriptor_pool;

static const VkImageSubresourceRange whole_image = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};

void check(VkResult result, const char *call) {
    if (result != VK_SUCCESS) {
        (void)fprintf(stderr, "%s gives %d\n", call, result);
        exit(1);
    }
}

static void open_device(void) {
    const VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                           .apiVersion = VK_API_VERSION_1_3};
    const VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                                .pApplicationInfo = &application};
    VkInstance instance = VK_NULL_HANDLE;
    CHECK(vkCreateInstance(&instance_info, NULL, &instance));
    uint32_t count = 1;
    CHECK(vkEnumeratePhysicalDevices(instance, &count, &physical));

    VkPhysicalDeviceVulkan13Features newest = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
        .dynamicRendering = VK_TRUE};
    const VkPhysicalDeviceVulkan12Features newer = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
        .pNext = &newest,
        .drawIndirectCount = VK_TRUE,
        .shaderSampledImageArrayNonUniformIndexing = VK_TRUE,
        .descriptorBindingUpdateUnusedWhilePending = VK_TRUE,
        .descriptorBindingPartiallyBound = VK_TRUE,
        .runtimeDescriptorArray = VK_TRUE};
    const VkPhysicalDeviceFeatures features = {.tessellationShader = VK_TRUE,
                                               .multiDrawIndirect = VK_TRUE};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                           .queueCount = 1,
                                           .pQueuePriorities = &priority};
    const VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     .pNext = &newer,
                                     .queueCreateInfoCount = 1,
                                     .pQueueCreateInfos = &queue,
                                     .pEnabledFeatures = &features};
    CHECK(vkCreateDevice(physical, &info, NULL, &renderer.device));
    vkGetDeviceQueue(renderer.device, 0, 0, &renderer.queue);
}

static void create_layouts(uint32_t textures_in_set) {
    const VkDescriptorSetLayoutBinding buffers[] = {
        {0, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_ALL, NULL},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL, NULL},
        {2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL, NULL},
        {3, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL, NULL}};
    const VkDescriptorSetLayoutBinding textures = {0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                                   textures_in_set, VK_SHADER_STAGE_FRAGMENT_BIT,
                                                   NULL};
    const VkDescriptorBindingFlags loose = VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT |
                                           VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT;
    const VkDescriptorSetLayoutBindingFlagsCreateInfo flags = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO,
        .bindingCount = 1,
        .pBindingFlags = &loose};
    const VkDescriptorSetLayoutCreateInfo sets[] = {
        {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
         .bindingCount = 4,
         .pBindings = buffers},
        {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
         .pNext = textures_in_set > 1 ? &flags : NULL,
         .bindingCount = 1,
         .pBindings = &textures}};
    for (int i = 0; i < 2; i++) {
        CHECK(
            vkCreateDescriptorSetLayout(renderer.device, &sets[i], NULL, &renderer.set_layouts[i]));
    }
    const VkPushConstantRange pushed = {VK_SHADER_STAGE_ALL, 0, 64};
    const VkPipelineLayoutCreateInfo layout = {.sType =
                                                   VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                               .setLayoutCount = 2,
                                               .pSetLayouts = renderer.set_layouts,
                                               .pushConstantRangeCount = 1,
                                               .pPushConstantRanges = &pushed};
    CHECK(vkCreatePipelineLayout(renderer.device, &layout, NULL, &renderer.layout));

    const VkDescriptorPoolSize sizes[] = {{buffers[0].descriptorType, 1000},
                                          {buffers[1].descriptorType, 3000},
                                          {textures.descriptorType, 2000}};
    const VkDescriptorPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                             .maxSets = 1000,
                                             .poolSizeCount = 3,
                                             .pPoolSizes = sizes};
    CHECK(vkCreateDescriptorPool(renderer.device, &pool, NULL, &descriptor_pool));
}

void open_renderer(uint32_t textures_in_set) {
    open_device();
    create_layouts(textures_in_set);
    const VkSamplerCreateInfo sampler = {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
    CHECK(vkCreateSampler(renderer.device, &sampler, NULL, &renderer.sampler));
    renderer.target =
        create_image(SIDE, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    renderer.target_view = create_view(renderer.target);
    renderer.frame_set = create_set(0);
}

/* Each has a pool of its own, so that any thread can record it. */
VkCommandBuffer create_commands(void) {
    const VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                          .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                        .commandBufferCount = 1};
    CHECK(vkCreateCommandPool(renderer.device, &pool, NULL, &info.commandPool));
    VkCommandBuffer commands = VK_NULL_HANDLE;
    CHECK(vkAllocateCommandBuffers(renderer.device, &info, &commands));
    return commands;
}

void begin_commands(VkCommandBuffer commands) {
    const VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(commands, &info));
}

void run_commands(VkCommandBuffer commands) {
    barrier(commands, VK_NULL_HANDLE);
    CHECK(vkEndCommandBuffer(commands));
    const VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                               .commandBufferCount = 1,
                               .pCommandBuffers = &commands};
    CHECK(vkQueueSubmit(renderer.queue, 1, &info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(renderer.queue));
}

struct place {
    VkDeviceMemory memory;
    size_t offset;
    char *mapping;
};

/* Takes room from large blocks, as memory allocators do. */
static struct place find_room(VkMemoryRequirements needs, bool is_mapped) {
    static struct place blocks[2];
    struct place *block = &blocks[is_mapped];
    const size_t alignment = (size_t)needs.alignment;
    block->offset = (block->offset + alignment - 1) / alignment * alignment;
    if (!block->memory || block->offset + needs.size > BLOCK_SIZE) {
        VkPhysicalDeviceMemoryProperties memory;
        vkGetPhysicalDeviceMemoryProperties(physical, &memory);
        const VkMemoryPropertyFlags wanted =
            is_mapped ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
        VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                     .allocationSize = BLOCK_SIZE};
        while (!(memory.memoryTypes[info.memoryTypeIndex].propertyFlags & wanted)) {
            info.memoryTypeIndex++;
        }
        CHECK(vkAllocateMemory(renderer.device, &info, NULL, &block->memory));
        block->offset = 0;
        if (is_mapped) {
            CHECK(vkMapMemory(renderer.device, block->memory, 0, VK_WHOLE_SIZE, 0,
                              (void **)&block->mapping));
        }
    }
    const struct place found = *block;
    block->offset += (size_t)needs.size;
    return found;
}

struct buffer create_buffer(size_t size, bool is_mapped) {
    const VkBufferUsageFlags usage =
        VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
        VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
        VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
        VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
    VkBuffer buffer = VK_NULL_HANDLE;
    CHECK(vkCreateBuffer(renderer.device, &info, NULL, &buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(renderer.device, buffer, &needs);
    const struct place place = find_room(needs, is_mapped);
    CHECK(vkBindBufferMemory(renderer.device, buffer, place.memory, place.offset));
    return (struct buffer){buffer, is_mapped ? place.mapping + place.offset : NULL};
}

VkImage create_image(uint32_t side, VkImageUsageFlags usage) {
    const VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                    .imageType = VK_IMAGE_TYPE_2D,
                                    .format = FORMAT,
                                    .extent = {side, side, 1},
                                    .mipLevels = 1,
                                    .arrayLayers = 1,
                                    .samples = VK_SAMPLE_COUNT_1_BIT,
                                    .usage = usage | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image = VK_NULL_HANDLE;
    CHECK(vkCreateImage(renderer.device, &info, NULL, &image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(renderer.device, image, &needs);
    const struct place place = find_room(needs, false);
    CHECK(vkBindImageMemory(renderer.device, image, place.memory, place.offset));
    return image;
}

VkImageView create_view(VkImage image) {
    const VkImageViewCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                        .image = image,
                                        .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                        .format = FORMAT,
                                        .subresourceRange = whole_image};
    VkImageView view = VK_NULL_HANDLE;
    CHECK(vkCreateImageView(renderer.device, &info, NULL, &view));
    return view;
}

VkDescriptorSet create_set(uint32_t number) {
    const VkDescriptorSetAllocateInfo info = {.sType =
                                                  VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                              .descriptorPool = descriptor_pool,
                                              .descriptorSetCount = 1,
                                              .pSetLayouts = &renderer.set_layouts[number]};
    VkDescriptorSet set = VK_NULL_HANDLE;
    CHECK(vkAllocateDescriptorSets(renderer.device, &info, &set));
    return set;
}

void write_buffer(VkDescriptorSet set, uint32_t binding, VkBuffer buffer, size_t offset,
                  VkDeviceSize size) {
    const VkDescriptorBufferInfo info = {buffer, offset, size};
    const VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                        .dstSet = set,
                                        .dstBinding = binding,
                                        .descriptorCount = 1,
                                        .descriptorType =
                                            binding == 0 ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC
                                                         : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                        .pBufferInfo = &info};
    vkUpdateDescriptorSets(renderer.device, 1, &write, 0, NULL);
}

void write_texture(VkDescriptorSet set, uint32_t element, VkImage image) {
    const VkDescriptorImageInfo info = {renderer.sampler, create_view(image),
                                        VK_IMAGE_LAYOUT_GENERAL};
    const VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                        .dstSet = set,
                                        .dstArrayElement = element,
                                        .descriptorCount = 1,
                                        .descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                        .pImageInfo = &info};
    vkUpdateDescriptorSets(renderer.device, 1, &write, 0, NULL);
}

static VkPipelineShaderStageCreateInfo create_stage(VkShaderStageFlagBits stage,
                                                    struct shader shader) {
    const VkShaderModuleCreateInfo module = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                             .codeSize = shader.size,
                                             .pCode = shader.code};
    VkPipelineShaderStageCreateInfo info = {.sType =
                                                VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                            .stage = stage,
                                            .pName = "main"};
    CHECK(vkCreateShaderModule(renderer.device, &module, NULL, &info.module));
    return info;
}

VkPipeline create_pipeline(const struct program *program, int32_t variant) {
    VkPipelineShaderStageCreateInfo stages[4] = {
        create_stage(VK_SHADER_STAGE_VERTEX_BIT, program->vertex),
        create_stage(VK_SHADER_STAGE_FRAGMENT_BIT, program->fragment)};
    const VkSpecializationMapEntry constant = {0, 0, sizeof variant};
    const VkSpecializationInfo constants = {1, &constant, sizeof variant, &variant};
    stages[1].pSpecializationInfo = &constants;
    const bool has_patches = program->control.code;
    if (has_patches) {
        stages[2] = create_stage(VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, program->control);
        stages[3] = create_stage(VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, program->evaluation);
    }
    const VkFormat format = FORMAT;
    const VkPipelineRenderingCreateInfo rendering = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = 1,
        .pColorAttachmentFormats = &format};
    const VkVertexInputBindingDescription binding = {0, 16, VK_VERTEX_INPUT_RATE_VERTEX};
    const VkVertexInputAttributeDescription attribute = {0, 0, VK_FORMAT_R32G32B32A32_SFLOAT, 0};
    const VkPipelineVertexInputStateCreateInfo input = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
        .vertexBindingDescriptionCount = 1,
        .pVertexBindingDescriptions = &binding,
        .vertexAttributeDescriptionCount = 1,
        .pVertexAttributeDescriptions = &attribute};
    const VkPipelineInputAssemblyStateCreateInfo assembly = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology =
            has_patches ? VK_PRIMITIVE_TOPOLOGY_PATCH_LIST : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    const VkPipelineTessellationStateCreateInfo patches = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO,
        .patchControlPoints = 3};
    const VkViewport viewport = {0, 0, SIDE, SIDE, 0, 1};
    const VkRect2D scissor = {{0, 0}, {SIDE, SIDE}};
    const VkPipelineViewportStateCreateInfo viewports = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
        .viewportCount = 1,
        .pViewports = &viewport,
        .scissorCount = 1,
        .pScissors = &scissor};
    const VkPipelineRasterizationStateCreateInfo raster = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo samples = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    const VkPipelineColorBlendAttachmentState unblended = {.colorWriteMask = 0xf};
    const VkPipelineColorBlendStateCreateInfo blend = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
        .attachmentCount = 1,
        .pAttachments = &unblended};
    const VkGraphicsPipelineCreateInfo info = {.sType =
                                                   VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                               .pNext = &rendering,
                                               .stageCount = has_patches ? 4 : 2,
                                               .pStages = stages,
                                               .pVertexInputState = &input,
                                               .pInputAssemblyState = &assembly,
                                               .pTessellationState = &patches,
                                               .pViewportState = &viewports,
                                               .pRasterizationState = &raster,
                                               .pMultisampleState = &samples,
                                               .pColorBlendState = &blend,
                                               .layout = renderer.layout};
    VkPipeline pipeline = VK_NULL_HANDLE;
    CHECK(vkCreateGraphicsPipelines(renderer.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

VkPipeline create_kernel(struct shader shader) {
    const VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = create_stage(VK_SHADER_STAGE_COMPUTE_BIT, shader),
        .layout = renderer.layout};
    VkPipeline pipeline = VK_NULL_HANDLE;
    CHECK(vkCreateComputePipelines(renderer.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

void barrier(VkCommandBuffer commands, VkImage fresh) {
    const VkAccessFlags access = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    const VkMemoryBarrier memory = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                                    .srcAccessMask = access,
                                    .dstAccessMask = access};
    const VkImageMemoryBarrier image = {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                        .dstAccessMask = access,
                                        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                        .image = fresh,
                                        .subresourceRange = whole_image};
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(commands, all, all | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory, 0, NULL,
                         fresh ? 1 : 0, &image);
}
