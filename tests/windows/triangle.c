/* Draws the example's triangle in a window through the DLL that it is given, with no loader, and
 * prints the device's name and two pixels of the screen.
 */

#include <stdio.h>
#include <stdlib.h>

#define VK_NO_PROTOTYPES
#define VK_USE_PLATFORM_WIN32_KHR
#include <vulkan/vulkan.h>

#define INFO(type) .sType = VK_STRUCTURE_TYPE_##type
#define VK(name) ((PFN_vk##name)get_proc_addr(instance, "vk" #name))
#define EXPECT(condition)                                                                          \
    ((condition) ? (void)0 : ((void)printf("line %d: %s\n", __LINE__, #condition), exit(1)))
#define CHECK(call) EXPECT((call) == VK_SUCCESS)

enum { SIDE = 128, MAX_IMAGES = 16, TRIES = 3000 };
static const VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
static const VkRect2D whole = {.extent = {SIDE, SIDE}};
static const uint32_t vertex_code[] = {
#include "triangle.vert.inc"
};
static const uint32_t fragment_code[] = {
#include "triangle.frag.inc"
};

static PFN_vkGetInstanceProcAddr get_proc_addr;
static VkInstance instance;
static VkDevice device;

static void create_device(void) {
    const VkApplicationInfo application = {INFO(APPLICATION_INFO),
                                           .apiVersion = VK_API_VERSION_1_3};
    const char *extensions[] = {"VK_KHR_surface", "VK_KHR_win32_surface"};
    const VkInstanceCreateInfo info = {INFO(INSTANCE_CREATE_INFO), .pApplicationInfo = &application,
                                       .enabledExtensionCount = 2,
                                       .ppEnabledExtensionNames = extensions};
    CHECK(VK(CreateInstance)(&info, NULL, &instance));
    uint32_t count = 1;
    VkPhysicalDevice physical = VK_NULL_HANDLE;
    CHECK(VK(EnumeratePhysicalDevices)(instance, &count, &physical));
    EXPECT(count == 1);
    VkPhysicalDeviceProperties properties;
    VK(GetPhysicalDeviceProperties)(physical, &properties);
    (void)printf("%s\n", properties.deviceName);

    const VkDeviceQueueCreateInfo queues = {INFO(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
                                            .pQueuePriorities = &(float){1}};
    const VkPhysicalDeviceVulkan13Features features = {INFO(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES),
                                                       .dynamicRendering = VK_TRUE,
                                                       .synchronization2 = VK_TRUE};
    const VkDeviceCreateInfo device_info = {
        INFO(DEVICE_CREATE_INFO),   .pNext = &features,
        .queueCreateInfoCount = 1,  .pQueueCreateInfos = &queues,
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_swapchain"}};
    CHECK(VK(CreateDevice)(physical, &device_info, NULL, &device));
}

static VkSwapchainKHR create_swapchain(HWND window) {
    const VkWin32SurfaceCreateInfoKHR target = {
        INFO(WIN32_SURFACE_CREATE_INFO_KHR), .hinstance = GetModuleHandleW(NULL), .hwnd = window};
    VkSwapchainCreateInfoKHR info = {INFO(SWAPCHAIN_CREATE_INFO_KHR),
                                     .minImageCount = 2,
                                     .imageFormat = format,
                                     .imageExtent = whole.extent,
                                     .imageArrayLayers = 1,
                                     .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                     .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                     .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                     .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    CHECK(VK(CreateWin32SurfaceKHR)(instance, &target, NULL, &info.surface));
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    CHECK(VK(CreateSwapchainKHR)(device, &info, NULL, &swapchain));
    return swapchain;
}

static VkPipelineShaderStageCreateInfo stage(VkShaderStageFlagBits kind, const uint32_t *code,
                                             size_t size) {
    VkPipelineShaderStageCreateInfo info = {INFO(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = kind,
                                            .pName = "main"};
    const VkShaderModuleCreateInfo module = {INFO(SHADER_MODULE_CREATE_INFO), .codeSize = size,
                                             .pCode = code};
    CHECK(VK(CreateShaderModule)(device, &module, NULL, &info.module));
    return info;
}

static VkPipeline create_pipeline(void) {
    const VkPipelineShaderStageCreateInfo stages[] = {
        stage(VK_SHADER_STAGE_VERTEX_BIT, vertex_code, sizeof vertex_code),
        stage(VK_SHADER_STAGE_FRAGMENT_BIT, fragment_code, sizeof fragment_code)};
    VkGraphicsPipelineCreateInfo info = {
        INFO(GRAPHICS_PIPELINE_CREATE_INFO),
        .pNext = &(VkPipelineRenderingCreateInfo){INFO(PIPELINE_RENDERING_CREATE_INFO),
                                                  .colorAttachmentCount = 1,
                                                  .pColorAttachmentFormats = &format},
        .stageCount = 2,
        .pStages = stages,
        .pVertexInputState =
            &(VkPipelineVertexInputStateCreateInfo){INFO(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)},
        .pInputAssemblyState =
            &(VkPipelineInputAssemblyStateCreateInfo){
                INFO(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO),
                .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState =
            &(VkPipelineViewportStateCreateInfo){
                INFO(PIPELINE_VIEWPORT_STATE_CREATE_INFO), .viewportCount = 1,
                .pViewports = &(VkViewport){0, 0, SIDE, SIDE, 0, 1}, .scissorCount = 1,
                .pScissors = &whole},
        .pRasterizationState =
            &(VkPipelineRasterizationStateCreateInfo){
                INFO(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1},
        .pMultisampleState =
            &(VkPipelineMultisampleStateCreateInfo){INFO(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO),
                                                    .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT},
        .pColorBlendState = &(VkPipelineColorBlendStateCreateInfo){
            INFO(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO), .attachmentCount = 1,
            .pAttachments = &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 0xf}}};
    const VkPipelineLayoutCreateInfo layout = {INFO(PIPELINE_LAYOUT_CREATE_INFO)};
    CHECK(VK(CreatePipelineLayout)(device, &layout, NULL, &info.layout));
    VkPipeline pipeline = VK_NULL_HANDLE;
    CHECK(VK(CreateGraphicsPipelines)(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

static void change_layout(VkCommandBuffer commands, const VkImageViewCreateInfo *view,
                          VkImageLayout from, VkImageLayout to) {
    const VkImageMemoryBarrier2 barrier = {INFO(IMAGE_MEMORY_BARRIER_2),
                                           .srcStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                           .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                                           .dstStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                           .dstAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                                           .oldLayout = from,
                                           .newLayout = to,
                                           .image = view->image,
                                           .subresourceRange = view->subresourceRange};
    const VkDependencyInfo dependency = {INFO(DEPENDENCY_INFO), .imageMemoryBarrierCount = 1,
                                         .pImageMemoryBarriers = &barrier};
    VK(CmdPipelineBarrier2)(commands, &dependency);
}

static VkCommandBuffer record(VkImage image) {
    const VkImageViewCreateInfo view = {
        INFO(IMAGE_VIEW_CREATE_INFO), .image = image, .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = format, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkRenderingAttachmentInfo color = {
        INFO(RENDERING_ATTACHMENT_INFO), .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR, .clearValue = {.color = {.float32 = {0, 0, 1, 1}}}};
    CHECK(VK(CreateImageView)(device, &view, NULL, &color.imageView));
    const VkRenderingInfo rendering = {INFO(RENDERING_INFO), .renderArea = whole, .layerCount = 1,
                                       .colorAttachmentCount = 1, .pColorAttachments = &color};

    const VkCommandPoolCreateInfo pool = {INFO(COMMAND_POOL_CREATE_INFO)};
    VkCommandBufferAllocateInfo wanted = {INFO(COMMAND_BUFFER_ALLOCATE_INFO),
                                          .commandBufferCount = 1};
    CHECK(VK(CreateCommandPool)(device, &pool, NULL, &wanted.commandPool));
    VkCommandBuffer commands = VK_NULL_HANDLE;
    CHECK(VK(AllocateCommandBuffers)(device, &wanted, &commands));
    const VkCommandBufferBeginInfo begin = {INFO(COMMAND_BUFFER_BEGIN_INFO)};
    CHECK(VK(BeginCommandBuffer)(commands, &begin));
    change_layout(commands, &view, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    VK(CmdBeginRendering)(commands, &rendering);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, create_pipeline());
    VK(CmdDraw)(commands, 3, 1, 0, 0);
    VK(CmdEndRendering)(commands);
    change_layout(commands, &view, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    CHECK(VK(EndCommandBuffer)(commands));
    return commands;
}

static void show_frame(VkSwapchainKHR swapchain) {
    VkImage images[MAX_IMAGES];
    uint32_t count = MAX_IMAGES;
    CHECK(VK(GetSwapchainImagesKHR)(device, swapchain, &count, images));
    const VkFenceCreateInfo fence_info = {INFO(FENCE_CREATE_INFO)};
    VkFence acquired = VK_NULL_HANDLE;
    CHECK(VK(CreateFence)(device, &fence_info, NULL, &acquired));
    uint32_t index = 0;
    CHECK(VK(AcquireNextImageKHR)(device, swapchain, UINT64_MAX, VK_NULL_HANDLE, acquired, &index));
    CHECK(VK(WaitForFences)(device, 1, &acquired, VK_TRUE, UINT64_MAX));

    VkQueue queue = VK_NULL_HANDLE;
    VK(GetDeviceQueue)(device, 0, 0, &queue);
    VkCommandBuffer commands = record(images[index]);
    const VkSubmitInfo submit = {INFO(SUBMIT_INFO), .commandBufferCount = 1,
                                 .pCommandBuffers = &commands};
    CHECK(VK(QueueSubmit)(queue, 1, &submit, VK_NULL_HANDLE));
    CHECK(VK(QueueWaitIdle)(queue));
    const VkPresentInfoKHR present = {INFO(PRESENT_INFO_KHR), .swapchainCount = 1,
                                      .pSwapchains = &swapchain, .pImageIndices = &index};
    CHECK(VK(QueuePresentKHR)(queue, &present));
}

static void handle_messages(void) {
    MSG message;
    while (PeekMessageW(&message, NULL, 0, 0, PM_REMOVE)) {
        DispatchMessageW(&message);
    }
}

/* It ends with its device alive, as many programs do. */
int wmain(int count, wchar_t **arguments) {
    EXPECT(count == 2);
    HMODULE driver = LoadLibraryW(arguments[1]);
    EXPECT(driver);
    get_proc_addr = (PFN_vkGetInstanceProcAddr)(PFN_vkVoidFunction)GetProcAddress(
        driver, "vk_icdGetInstanceProcAddr");
    HWND window = CreateWindowExW(WS_EX_TOPMOST, L"BUTTON", NULL, WS_POPUP | WS_VISIBLE, 0, 0, SIDE,
                                  SIDE, NULL, NULL, NULL, NULL);
    handle_messages();
    create_device();
    show_frame(create_swapchain(window));

    HDC screen = GetDC(NULL);
    for (int tries = 0; tries < TRIES && GetPixel(screen, 1, 1) != RGB(0, 0, 255); tries++) {
        handle_messages();
        Sleep(20);
    }
    (void)printf("corner %06lx, middle %06lx\n", GetPixel(screen, 1, 1),
                 GetPixel(screen, SIDE / 2, SIDE / 2));
    return 0;
}
