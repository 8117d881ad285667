/* The Vulkan functions that SDL's video driver for Emscripten lacks. */

#include "internal.h"

#include "video/SDL_vulkan_internal.h"

static const char *const EXTENSIONS[] = {VK_KHR_SURFACE_EXTENSION_NAME};

/* There is one driver, whatever the path. */
static BY_VERSION(int, bool) load(SDL_VideoDevice *device, const char *path) {
    device->vulkan_config.vkGetInstanceProcAddr = (void *)vow_driver()->get_instance_proc_addr;
    SDL_strlcpy(device->vulkan_config.loader_path, path ? path : "libvulkan.so.1",
                sizeof device->vulkan_config.loader_path);
    return BY_VERSION(0, true);
}

/* The size that the program has been told, so that a surface never disagrees with its window. */
static bool get_extent(uint32_t id, VkExtent2D *extent) {
    SDL_Window *window = SDL_GetWindowFromID(id);
    if (!window || !data_of(window)) {
        return false;
    }
    int width = 0;
    int height = 0;
    SDL_GetWindowSizeInPixels(window, &width, &height);
    *extent = (VkExtent2D){(uint32_t)width, (uint32_t)height};
    return true;
}

static bool create_surface(SDL_VideoDevice *device, SDL_Window *window, VkInstance instance,
                           const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface) {
    if (!vow_driver()->get_instance_proc_addr(instance, "vkDestroySurfaceKHR")) {
        SDL_SetError("The instance does not have VK_KHR_surface enabled");
        return false;
    }
    const VkResult result = vow_driver()->create_surface(
        instance, data_of(window)->canvas_id, get_extent, window->id, allocator, surface);
    if (result != VK_SUCCESS) {
        SDL_SetError("Vow cannot make a surface on the window's canvas (VkResult %d)", result);
    }
    return result == VK_SUCCESS;
}

#if SDL_MAJOR_VERSION == 2

static SDL_bool get_extensions(SDL_VideoDevice *device, SDL_Window *window, unsigned *count,
                               const char **names) {
    return SDL_Vulkan_GetInstanceExtensions_Helper(count, names, SDL_arraysize(EXTENSIONS),
                                                   EXTENSIONS);
}

static SDL_bool create_plain_surface(SDL_VideoDevice *device, SDL_Window *window,
                                     VkInstance instance, VkSurfaceKHR *surface) {
    return create_surface(device, window, instance, NULL, surface) ? SDL_TRUE : SDL_FALSE;
}

#else

static const char *const *get_extensions(SDL_VideoDevice *device, Uint32 *count) {
    if (count) {
        *count = SDL_arraysize(EXTENSIONS);
    }
    return EXTENSIONS;
}

static void destroy_surface(SDL_VideoDevice *device, VkInstance instance, VkSurfaceKHR surface,
                            const VkAllocationCallbacks *allocator) {
    SDL_Vulkan_DestroySurface_Internal((void *)vow_driver()->get_instance_proc_addr, instance,
                                       surface, allocator);
}

#endif

void vow_sdl_add_vulkan(SDL_VideoDevice *device) {
    device->Vulkan_LoadLibrary = load;
    device->Vulkan_GetInstanceExtensions = get_extensions;
    device->Vulkan_CreateSurface = BY_VERSION(create_plain_surface, create_surface);
#if SDL_MAJOR_VERSION == 3
    device->Vulkan_DestroySurface = destroy_surface;
#endif
}
