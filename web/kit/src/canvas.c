#include <vow/canvas.h>

#include "driver.h"

VkResult vowCreateCanvasSurface(VkInstance instance, const char *selector,
                                const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface) {
    return vow_driver()->create_surface(selector, NULL, 0, allocator, surface);
}
