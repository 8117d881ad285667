/* A program with no window, which squares numbers and waits for them in every way. */

#include <dlfcn.h>
#include <setjmp.h>
#include <string.h>
#include <unistd.h>

#include "device.h"

static struct gpu gpu;
static uint32_t count;
static uint32_t *numbers;

static void check_the_loader(void) {
    void *library = dlopen("libvulkan.so.1", RTLD_NOW);
    PFN_vkGetInstanceProcAddr find = dlsym(library, "vkGetInstanceProcAddr");
    PFN_vkCreateInstance create = (PFN_vkCreateInstance)find(NULL, "vkCreateInstance");
    const char *layer = "VK_LAYER_absent";
    const VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                       .enabledLayerCount = 1,
                                       .ppEnabledLayerNames = &layer};
    VkInstance instance = NULL;
    EXPECT(create(&info, NULL, &instance) == VK_ERROR_LAYER_NOT_PRESENT);
    EXPECT(!find(NULL, "vkQueueSubmit") && !dlopen("libother.so", RTLD_NOW) && dlerror());

    VkExtensionProperties extensions[64];
    uint32_t all = 0;
    CHECK(vkEnumerateInstanceExtensionProperties(NULL, &all, NULL));
    CHECK(vkEnumerateInstanceExtensionProperties(NULL, &all, extensions));
    EXPECT(strcmp(extensions[all - 1].extensionName, "VK_KHR_portability_enumeration") == 0);
    all--;
    EXPECT(vkEnumerateInstanceExtensionProperties(NULL, &all, extensions) == VK_INCOMPLETE);

    /* The desktop's loader has no symbols for these. */
    void (*volatile extension)(VkCommandBuffer, VkBool32) = vkCmdSetAlphaToOneEnableEXT;
    EXPECT(extension && dlsym(library, "vkCmdBindShadersEXT"));
}

static VkBuffer map_numbers(void) {
    const VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                     .size = (VkDeviceSize)count * sizeof *numbers,
                                     .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    CHECK(vkCreateBuffer(gpu.device, &info, NULL, &buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu.device, buffer, &needs);
    VkPhysicalDeviceMemoryProperties types;
    vkGetPhysicalDeviceMemoryProperties(gpu.physical, &types);
    VkMemoryAllocateInfo allocation = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                       .allocationSize = needs.size};
    while (!(types.memoryTypes[allocation.memoryTypeIndex].propertyFlags &
             VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {
        allocation.memoryTypeIndex++;
    }
    VkDeviceMemory memory = VK_NULL_HANDLE;
    CHECK(vkAllocateMemory(gpu.device, &allocation, NULL, &memory));
    CHECK(vkBindBufferMemory(gpu.device, buffer, memory, 0));
    CHECK(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&numbers));
    return buffer;
}

static VkPipeline create_pipeline(VkPipelineLayout layout) {
    uint32_t code[1024];
    FILE *file = fopen("square.spv", "rb");
    EXPECT(file);
    const VkShaderModuleCreateInfo shader = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                             .codeSize = fread(code, 1, sizeof code, file),
                                             .pCode = code};
    EXPECT(fclose(file) == 0);
    VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = "main"},
        .layout = layout};
    CHECK(vkCreateShaderModule(gpu.device, &shader, NULL, &info.stage.module));
    VkPipeline pipeline = VK_NULL_HANDLE;
    CHECK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

static VkDescriptorSet create_set(VkDescriptorSetLayout layout, VkBuffer buffer) {
    const VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1};
    const VkDescriptorPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                             .maxSets = 1,
                                             .poolSizeCount = 1,
                                             .pPoolSizes = &size};
    VkDescriptorSetAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                        .descriptorSetCount = 1,
                                        .pSetLayouts = &layout};
    CHECK(vkCreateDescriptorPool(gpu.device, &pool, NULL, &info.descriptorPool));
    VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  .descriptorCount = 1,
                                  .descriptorType = size.type,
                                  .pBufferInfo =
                                      &(VkDescriptorBufferInfo){buffer, 0, VK_WHOLE_SIZE}};
    CHECK(vkAllocateDescriptorSets(gpu.device, &info, &write.dstSet));
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
    return write.dstSet;
}

static void record(VkBuffer buffer) {
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                  VK_SHADER_STAGE_COMPUTE_BIT, NULL};
    const VkDescriptorSetLayoutCreateInfo bindings = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .bindingCount = 1,
        .pBindings = &binding};
    VkDescriptorSetLayout set_layout = VK_NULL_HANDLE;
    CHECK(vkCreateDescriptorSetLayout(gpu.device, &bindings, NULL, &set_layout));
    const VkPipelineLayoutCreateInfo sets = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                             .setLayoutCount = 1,
                                             .pSetLayouts = &set_layout};
    VkPipelineLayout layout = VK_NULL_HANDLE;
    CHECK(vkCreatePipelineLayout(gpu.device, &sets, NULL, &layout));
    const VkDescriptorSet set = create_set(set_layout, buffer);

    begin(&gpu);
    const VkPipelineBindPoint point = VK_PIPELINE_BIND_POINT_COMPUTE;
    vkCmdBindPipeline(gpu.commands, point, create_pipeline(layout));
    vkCmdBindDescriptorSets(gpu.commands, point, layout, 0, 1, &set, 0, NULL);
    ((PFN_vkCmdDispatch)vkGetDeviceProcAddr(gpu.device, "vkCmdDispatch"))(gpu.commands, count, 1,
                                                                          1);
    const VkMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                                     .srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT,
                                     .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT,
                         VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(gpu.commands));
}

static VkFence start_squaring(void) {
    for (uint32_t index = 0; index < count; index++) {
        numbers[index] = index;
    }
    const VkFence fence = create_fence(&gpu);
    submit(&gpu, fence);
    return fence;
}

static uint32_t sum(void) {
    uint32_t total = 0;
    for (uint32_t index = 0; index < count; index++) {
        total += numbers[index];
    }
    return total;
}

static jmp_buf landing;

static void poll_and_jump(VkFence fence) {
    while (vkGetFenceStatus(gpu.device, fence) == VK_NOT_READY) {
    }
    longjmp(landing, 1);
}

static void poll(void) {
    if (!setjmp(landing)) {
        poll_and_jump(start_squaring());
    }
    printf("after polling and a longjmp: %u\n", sum());
}

/* Were sleeping to spin, the device would never get to run. */
static void sleep_until_done(void) {
    start_squaring();
    while (((volatile uint32_t *)numbers)[2] != 4) {
        usleep(1000);
    }
    CHECK(vkDeviceWaitIdle(gpu.device));
    printf("the exit handler waited, and ends with no newline");
}

int main(int argc, char **argv) {
    EXPECT(argc == 3 && !argv[3]);
    printf("arguments: %s, %s\n", argv[1], argv[2]);
    count = (uint32_t)strtoul(argv[1], NULL, 10);
    check_the_loader();
    open_gpu(&gpu);
    record(map_numbers());

    /* The memory grows while the driver has work and allocations in it. */
    const size_t size = 100 << 20;
    const VkFence fence = start_squaring();
    char *volatile ballast = malloc(size);
    EXPECT(ballast);
    memset(ballast, 'x', size);
    CHECK(vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX));
    printf("after a wait: %u\n", sum());
    EXPECT(memcmp(ballast, ballast + 1, size - 1) == 0);
    free(ballast);

    poll();
    EXPECT(atexit(sleep_until_done) == 0);
    return 3;
}
