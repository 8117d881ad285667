/* GLFW's Vulkan functions. */

#include <stdio.h>

#include "internal.h"

int glfwVulkanSupported(void) { return vow_glfw_is_initialized(); }

const char **glfwGetRequiredInstanceExtensions(uint32_t *count) {
    static const char *extensions[] = {VK_KHR_SURFACE_EXTENSION_NAME};
    *count = vow_glfw_is_initialized();
    return *count ? extensions : NULL;
}

GLFWvkproc glfwGetInstanceProcAddress(VkInstance instance, const char *procname) {
    return vow_driver()->get_instance_proc_addr(instance, procname);
}

int glfwGetPhysicalDevicePresentationSupport(VkInstance instance, VkPhysicalDevice device,
                                             uint32_t queuefamily) {
    /* The device's only family can present to any canvas. */
    return queuefamily == 0;
}

/* The size that the program has been told, so that a surface never disagrees with its window. */
static bool get_extent(uint32_t id, VkExtent2D *extent) {
    const GLFWwindow *window = vow_glfw_find_window(id);
    if (window) {
        *extent = (VkExtent2D){(uint32_t)window->pixel_width, (uint32_t)window->pixel_height};
    }
    return window != NULL;
}

VkResult glfwCreateWindowSurface(VkInstance instance, GLFWwindow *window,
                                 const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface) {
    *surface = VK_NULL_HANDLE;
    if (!vow_driver()->get_instance_proc_addr(instance, "vkDestroySurfaceKHR")) {
        vow_glfw_error(GLFW_API_UNAVAILABLE, "The instance does not have VK_KHR_surface enabled");
        return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    char selector[sizeof "[data-vow-window='4294967295']"];
    (void)snprintf(selector, sizeof selector, "[data-vow-window='%u']", window->id);
    return vow_driver()->create_surface(instance, selector, get_extent, window->id, allocator,
                                        surface);
}
