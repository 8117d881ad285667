/* A Vulkan surface on an HTML canvas, for programs that do not use GLFW. */

#ifndef VOW_CANVAS_H
#define VOW_CANVAS_H

#include <vulkan/vulkan.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a surface on the canvas that a CSS selector names; the default page has "#canvas".
 *
 * The instance must have VK_KHR_surface enabled. The canvas takes the swapchain's extent, so the
 * surface's currentExtent is the special value 0xffffffff. If the page has no such canvas, the
 * result is VK_ERROR_INITIALIZATION_FAILED.
 */
VkResult vowCreateCanvasSurface(VkInstance instance, const char *selector,
                                const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface);

#ifdef __cplusplus
}
#endif

#endif
