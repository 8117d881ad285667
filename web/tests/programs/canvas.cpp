// Clears a canvas, and waits from a static constructor, a try block, a main loop and a destructor.

#include <chrono>
#include <emscripten.h>
#include <iostream>
#include <stdexcept>
#include <thread>
#include <vow/canvas.h>

#include "device.h"

namespace {

struct Renderer : gpu {
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    int frames = 0;

    Renderer() noexcept : gpu() {
        open_gpu(this);
        std::cout << "constructed\n";
    }

    ~Renderer() {
        vkDestroySwapchainKHR(device, swapchain, nullptr);
        std::cout << "destroyed\n";
    }

    void attach(const char *selector) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        VkSwapchainCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                         .minImageCount = 2,
                                         .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                                         .imageExtent = {64, 32},
                                         .imageArrayLayers = 1,
                                         .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                                         .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                         .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                         .presentMode = VK_PRESENT_MODE_FIFO_KHR};
        if (vowCreateCanvasSurface(instance, selector, nullptr, &info.surface) != VK_SUCCESS) {
            throw std::runtime_error("no such canvas");
        }
        CHECK(vkCreateSwapchainKHR(device, &info, nullptr, &swapchain));
    }

    void draw(const VkClearColorValue &color) {
        VkImage images[2];
        uint32_t count = 2;
        uint32_t index = 0;
        const VkFence fence = create_fence(this);
        CHECK(vkGetSwapchainImagesKHR(device, swapchain, &count, images));
        CHECK(vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &index));
        CHECK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));

        const VkImageSubresourceRange all = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
        const auto transition = [&](VkImageLayout from, VkImageLayout to) {
            const VkImageMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                                  .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                                  .dstAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                                  .oldLayout = from,
                                                  .newLayout = to,
                                                  .image = images[index],
                                                  .subresourceRange = all};
            const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
            vkCmdPipelineBarrier(commands, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
        };
        begin(this);
        transition(VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
        vkCmdClearColorImage(commands, images[index], VK_IMAGE_LAYOUT_GENERAL, &color, 1, &all);
        transition(VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        CHECK(vkEndCommandBuffer(commands));
        submit(this, VK_NULL_HANDLE);
        CHECK(vkQueueWaitIdle(queue));
        const VkPresentInfoKHR present = {.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                          .swapchainCount = 1,
                                          .pSwapchains = &swapchain,
                                          .pImageIndices = &index};
        CHECK(vkQueuePresentKHR(queue, &present));
    }
} renderer;

void step() {
    const bool is_last = ++renderer.frames == 3;
    renderer.draw(is_last ? VkClearColorValue{{0, 1, 0, 1}} : VkClearColorValue{{1, 0, 0, 1}});
    if (is_last) {
        std::cout << renderer.frames << " frames\n";
        emscripten_cancel_main_loop();
    }
}

VkBool32 VKAPI_CALL hear(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                         VkDebugUtilsMessageTypeFlagsEXT types,
                         const VkDebugUtilsMessengerCallbackDataEXT *message, void *data) {
    std::cout << "heard: " << message->pMessage << '\n';
    return VK_FALSE;
}

} // namespace

int main() {
    const VkDebugUtilsMessengerCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT,
        .pfnUserCallback = hear};
    VkDebugUtilsMessengerEXT messenger = VK_NULL_HANDLE;
    CHECK(vkCreateDebugUtilsMessengerEXT(renderer.instance, &info, nullptr, &messenger));
    for (const char *selector : {"#absent", "#canvas"}) {
        try {
            renderer.attach(selector);
        } catch (const std::exception &error) {
            std::cout << "caught: " << error.what() << '\n';
        }
    }
    emscripten_set_main_loop(step, 0, 0);
}
