/* A triangle in a GLFW window, on a desktop or in a browser: nothing here knows which.
 *
 * A click changes the background, and Escape ends the program.
 */

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define GLFW_INCLUDE_NONE
#define GLFW_INCLUDE_VULKAN
#include <GLFW/glfw3.h>

#define INFO(type) .sType = VK_STRUCTURE_TYPE_##type
#define MAX_IMAGES 16

static const VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
static const uint32_t vertex_code[] = {
#include "triangle.vert.inc"
};
static const uint32_t fragment_code[] = {
#include "triangle.frag.inc"
};

static GLFWwindow *window;
static VkInstance instance;
static VkSurfaceKHR surface;
static VkPhysicalDevice physical;
static VkDevice device;
static VkQueue queue;
static VkCommandPool pool;
static VkCommandBuffer commands;
static VkFence acquired;
static VkRenderPass pass;
static VkPipelineLayout layout;
static VkPipeline pipeline;
static VkSwapchainKHR swapchain;
static VkExtent2D extent;
static uint32_t image_count;
static VkImageView views[MAX_IMAGES];
static VkFramebuffer framebuffers[MAX_IMAGES];
static bool is_red;

static void check(VkResult result) {
    if (result < 0) {
        (void)fprintf(stderr, "Vulkan error %d\n", result);
        exit(EXIT_FAILURE);
    }
}

static void create_device(void) {
    VkInstanceCreateInfo info = {INFO(INSTANCE_CREATE_INFO)};
    info.ppEnabledExtensionNames = glfwGetRequiredInstanceExtensions(&info.enabledExtensionCount);
    check(vkCreateInstance(&info, NULL, &instance));
    check(glfwCreateWindowSurface(instance, window, NULL, &surface));
    uint32_t count = 1;
    check(vkEnumeratePhysicalDevices(instance, &count, &physical));
    check(count ? VK_SUCCESS : VK_ERROR_INCOMPATIBLE_DRIVER);

    const VkDeviceQueueCreateInfo queues = {INFO(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
                                            .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo device_info = {
        INFO(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1, .pQueueCreateInfos = &queues,
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_swapchain"}};
    check(vkCreateDevice(physical, &device_info, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);

    const VkCommandPoolCreateInfo pool_info = {INFO(COMMAND_POOL_CREATE_INFO)};
    check(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    const VkCommandBufferAllocateInfo commands_info = {
        INFO(COMMAND_BUFFER_ALLOCATE_INFO), .commandPool = pool, .commandBufferCount = 1};
    check(vkAllocateCommandBuffers(device, &commands_info, &commands));
    check(vkCreateFence(device, &(VkFenceCreateInfo){INFO(FENCE_CREATE_INFO)}, NULL, &acquired));
}

static void create_pass(void) {
    const VkAttachmentDescription attachment = {.format = format,
                                                .samples = VK_SAMPLE_COUNT_1_BIT,
                                                .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                                .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
    const VkAttachmentReference color = {0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    const VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &color};
    const VkRenderPassCreateInfo info = {INFO(RENDER_PASS_CREATE_INFO), .attachmentCount = 1,
                                         .pAttachments = &attachment, .subpassCount = 1,
                                         .pSubpasses = &subpass};
    check(vkCreateRenderPass(device, &info, NULL, &pass));
}

static VkPipelineShaderStageCreateInfo create_stage(VkShaderStageFlagBits stage,
                                                    const uint32_t *code, size_t size) {
    const VkShaderModuleCreateInfo module = {INFO(SHADER_MODULE_CREATE_INFO), .codeSize = size,
                                             .pCode = code};
    VkPipelineShaderStageCreateInfo info = {INFO(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = stage,
                                            .pName = "main"};
    check(vkCreateShaderModule(device, &module, NULL, &info.module));
    return info;
}

static void create_pipeline(void) {
    const VkPipelineLayoutCreateInfo layout_info = {INFO(PIPELINE_LAYOUT_CREATE_INFO)};
    check(vkCreatePipelineLayout(device, &layout_info, NULL, &layout));
    const VkPipelineShaderStageCreateInfo stages[] = {
        create_stage(VK_SHADER_STAGE_VERTEX_BIT, vertex_code, sizeof vertex_code),
        create_stage(VK_SHADER_STAGE_FRAGMENT_BIT, fragment_code, sizeof fragment_code)};
    const VkPipelineVertexInputStateCreateInfo input = {
        INFO(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)};
    const VkPipelineInputAssemblyStateCreateInfo assembly = {
        INFO(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO),
        .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    const VkPipelineViewportStateCreateInfo viewport = {INFO(PIPELINE_VIEWPORT_STATE_CREATE_INFO),
                                                        .viewportCount = 1, .scissorCount = 1};
    const VkPipelineRasterizationStateCreateInfo raster = {
        INFO(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo samples = {
        INFO(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO),
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    const VkPipelineColorBlendStateCreateInfo blend = {
        INFO(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO), .attachmentCount = 1,
        .pAttachments = &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 0xf}};
    const VkPipelineDynamicStateCreateInfo dynamic = {
        INFO(PIPELINE_DYNAMIC_STATE_CREATE_INFO), .dynamicStateCount = 2,
        .pDynamicStates = (VkDynamicState[]){VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR}};
    const VkGraphicsPipelineCreateInfo info = {INFO(GRAPHICS_PIPELINE_CREATE_INFO),
                                               .stageCount = 2,
                                               .pStages = stages,
                                               .pVertexInputState = &input,
                                               .pInputAssemblyState = &assembly,
                                               .pViewportState = &viewport,
                                               .pRasterizationState = &raster,
                                               .pMultisampleState = &samples,
                                               .pColorBlendState = &blend,
                                               .pDynamicState = &dynamic,
                                               .layout = layout,
                                               .renderPass = pass};
    check(vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyShaderModule(device, stages[0].module, NULL);
    vkDestroyShaderModule(device, stages[1].module, NULL);
}

static void create_swapchain(void) {
    VkSurfaceCapabilitiesKHR offer;
    check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical, surface, &offer));
    extent = offer.currentExtent;
    if (extent.width == UINT32_MAX) {
        glfwGetFramebufferSize(window, (int *)&extent.width, (int *)&extent.height);
    }
    const VkSwapchainCreateInfoKHR info = {INFO(SWAPCHAIN_CREATE_INFO_KHR),
                                           .surface = surface,
                                           .minImageCount = offer.minImageCount,
                                           .imageFormat = format,
                                           .imageExtent = extent,
                                           .imageArrayLayers = 1,
                                           .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                           .preTransform = offer.currentTransform,
                                           .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                           .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    check(vkCreateSwapchainKHR(device, &info, NULL, &swapchain));
    VkImage images[MAX_IMAGES];
    image_count = MAX_IMAGES;
    check(vkGetSwapchainImagesKHR(device, swapchain, &image_count, images));
    for (uint32_t index = 0; index < image_count; index++) {
        const VkImageViewCreateInfo view = {
            INFO(IMAGE_VIEW_CREATE_INFO), .image = images[index], .viewType = VK_IMAGE_VIEW_TYPE_2D,
            .format = format, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
        check(vkCreateImageView(device, &view, NULL, &views[index]));
        const VkFramebufferCreateInfo framebuffer = {INFO(FRAMEBUFFER_CREATE_INFO),
                                                     .renderPass = pass,
                                                     .attachmentCount = 1,
                                                     .pAttachments = &views[index],
                                                     .width = extent.width,
                                                     .height = extent.height,
                                                     .layers = 1};
        check(vkCreateFramebuffer(device, &framebuffer, NULL, &framebuffers[index]));
    }
}

static void destroy_swapchain(void) {
    check(vkDeviceWaitIdle(device));
    for (uint32_t index = 0; index < image_count; index++) {
        vkDestroyFramebuffer(device, framebuffers[index], NULL);
        vkDestroyImageView(device, views[index], NULL);
    }
    vkDestroySwapchainKHR(device, swapchain, NULL);
}

static void record(VkFramebuffer framebuffer) {
    const VkClearValue red = {{{0.4F, 0.1F, 0.2F, 1}}};
    const VkClearValue blue = {{{0.1F, 0.2F, 0.4F, 1}}};
    const VkRenderPassBeginInfo begin = {
        INFO(RENDER_PASS_BEGIN_INFO), .renderPass = pass,   .framebuffer = framebuffer,
        .renderArea.extent = extent,  .clearValueCount = 1, .pClearValues = is_red ? &red : &blue};
    const VkViewport viewport = {0, 0, (float)extent.width, (float)extent.height, 0, 1};
    check(vkResetCommandPool(device, pool, 0));
    check(vkBeginCommandBuffer(commands,
                               &(VkCommandBufferBeginInfo){INFO(COMMAND_BUFFER_BEGIN_INFO)}));
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vkCmdSetViewport(commands, 0, 1, &viewport);
    vkCmdSetScissor(commands, 0, 1, &begin.renderArea);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    check(vkEndCommandBuffer(commands));
}

/* To stay short, this waits for each step of a frame instead of using semaphores. */
static VkResult draw(void) {
    uint32_t index = 0;
    const VkResult result =
        vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, VK_NULL_HANDLE, acquired, &index);
    if (result < 0) {
        return result;
    }
    check(vkWaitForFences(device, 1, &acquired, VK_TRUE, UINT64_MAX));
    check(vkResetFences(device, 1, &acquired));
    record(framebuffers[index]);
    const VkSubmitInfo submit = {INFO(SUBMIT_INFO), .commandBufferCount = 1,
                                 .pCommandBuffers = &commands};
    check(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
    check(vkQueueWaitIdle(queue));
    const VkPresentInfoKHR present = {INFO(PRESENT_INFO_KHR), .swapchainCount = 1,
                                      .pSwapchains = &swapchain, .pImageIndices = &index};
    return vkQueuePresentKHR(queue, &present);
}

static void on_button(GLFWwindow *source, int button, int action, int mods) {
    is_red ^= action == GLFW_PRESS;
}

int main(void) {
    glfwInit();
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    window = glfwCreateWindow(640, 480, "Triangle", NULL, NULL);
    check(window ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED);
    glfwSetMouseButtonCallback(window, on_button);
    glfwSetInputMode(window, GLFW_STICKY_KEYS, GLFW_TRUE);
    create_device();
    create_pass();
    create_pipeline();
    create_swapchain();

    while (!glfwWindowShouldClose(window) && !glfwGetKey(window, GLFW_KEY_ESCAPE)) {
        glfwPollEvents();
        const VkResult result = draw();
        if (result == VK_SUBOPTIMAL_KHR || result == VK_ERROR_OUT_OF_DATE_KHR) {
            destroy_swapchain();
            create_swapchain();
        } else {
            check(result);
        }
    }

    destroy_swapchain();
    vkDestroyPipeline(device, pipeline, NULL);
    vkDestroyPipelineLayout(device, layout, NULL);
    vkDestroyRenderPass(device, pass, NULL);
    vkDestroyFence(device, acquired, NULL);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroySurfaceKHR(instance, surface, NULL);
    vkDestroyInstance(instance, NULL);
    glfwTerminate();
    return EXIT_SUCCESS;
}
