/* The interface to the driver's module. web/driver/src/lib.rs declares the same in Rust. */

#ifndef VOW_DRIVER_H
#define VOW_DRIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <vulkan/vulkan.h>

struct vow_driver {
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    PFN_vkVoidFunction (*find_command)(const char *name);
    /* Without get_extent the swapchain decides the size. */
    VkResult (*create_surface)(VkInstance, const char *selector,
                               bool (*get_extent)(uint32_t, VkExtent2D *), uint32_t window,
                               const VkAllocationCallbacks *, VkSurfaceKHR *);
    /* Holds the calling thread for that long, or until is_over holds, which may be NULL and is
     * called on the page's thread. Events reach the caller meanwhile, even in a wait of no time. */
    void (*wait)(double seconds, bool (*is_over)(void));
};

struct vow_program {
    void *(*malloc)(size_t size);
    void *(*memalign)(size_t alignment, size_t size);
    void *(*realloc)(void *memory, size_t size);
    void (*free)(void *memory);
    void (*enter)(const struct vow_driver *);
};

/* Ends the program with a message if the driver has not been loaded yet. */
const struct vow_driver *vow_driver(void);

/* The driver's function behind a vk* symbol. Ends the program with a message if there is none. */
PFN_vkVoidFunction vow_command(const char *name);

/* Runs the loop that emscripten_set_main_loop left on this thread, if any. */
void vow_run_main_loop(void);

/* Runs the static constructors, main and the exit handlers. */
_Noreturn void vow_run_program(const struct vow_driver *);

/* The C library's. */
void vow_run_exit_handlers(void) __asm__("__funcs_on_exit");

/* The driver calls this on the page's thread. one_thread.c or threads/program.c defines it, and an
 * exit after which the page lives on and shows the last frame. */
void vow_enter_page(const struct vow_driver *);

#endif
