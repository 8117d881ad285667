#include <vow/canvas.h>

#include "driver.h"

VkResult vowCreateCanvasSurface(VkInstance instance, const char *selector,
                                const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface) {
    return vow_driver()->create_surface(instance, selector, NULL, 0, allocator, surface);
}
