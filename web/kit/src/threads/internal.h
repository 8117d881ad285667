/* Vulkan for a program with threads.
 *
 * The driver stays on the page's thread, and the program runs on workers. It gets a proxy for each
 * command, which xtask/src/web/proxies generates. A proxy puts its arguments in a structure, and
 * either waits while the page's thread makes the call, or queues a deep copy and returns.
 */

#ifndef VOW_THREADS_INTERNAL_H
#define VOW_THREADS_INTERNAL_H

#include <stdint.h>

#include "../driver.h"

/* On the page's thread a task may be suspended while others start. They share one stack in linear
 * memory, so a task that calls the driver takes the address of no local variable. */
typedef void (*vow_task)(void *arguments);

/* calls.c */

/* Runs the task on the page's thread, after all that has been queued, and waits for its end. */
void vow_call(vow_task, void *arguments);
/* On the page's thread: runs what is pending, for a few milliseconds at most. */
void vow_serve(void);
/* On the page's thread: leaves all later calls waiting for ever. */
void vow_stop_serving(void);
/* Has the page's thread call vow_serve soon. */
void vow_ring_doorbell(void);

struct vow_call;
/* On the page's thread: the call that was started last, if it has not ended. */
struct vow_call *vow_current_call(void);
/* On the page's thread: runs the task on the thread that waits for the call, or here for NULL. */
void vow_call_back(struct vow_call *, vow_task, void *arguments);

/* queue.c */

/* Runs the task on the page's thread later, on a copy of its arguments. deepen, which may be NULL,
 * replaces the pointers in that copy by way of vow_copy. The task must not be suspended. */
void vow_queue(vow_task, void *arguments, size_t size, vow_task deepen);
/* The same for a vkCmd* command. It may be overtaken by those of other command buffers. */
void vow_queue_command(VkCommandBuffer, vow_task, void *arguments, size_t size, vow_task deepen);
/* Puts all threads' commands before whatever is queued next. Returns vow_queued_count. */
uint32_t vow_flush_commands(void);
/* Returns NULL unless the array lies in memory. Vulkan lets a pointer that it ignores dangle. */
void *vow_copy(const void *array, size_t count, size_t element_size);
const char *vow_copy_string(const char *);
/* How many tasks have been queued, modulo 2^32. */
uint32_t vow_queued_count(void);
/* On the page's thread: runs up to limit of the first count tasks. True once all of them have run.
 */
bool vow_run_queued(uint32_t count, uint32_t limit);

/* callbacks.c */

/* Callbacks for the driver, which run the program's on the thread that makes the current call. */
const VkAllocationCallbacks *vow_wrap_allocator(const VkAllocationCallbacks *);
void vow_release_allocator(const VkAllocationCallbacks *wrapped);
/* Gives the structure such a callback. Returns false for want of memory. Free pUserData at last. */
bool vow_wrap_messenger(VkDebugUtilsMessengerCreateInfoEXT *);

/* loader.c */

/* On the page's thread: finds the driver's function for each of vow_commands. */
void vow_load_commands(const struct vow_driver *);
PFN_vkVoidFunction vow_find_proxy(const char *name);
PFN_vkVoidFunction VKAPI_CALL vow_get_instance_proc_addr(VkInstance, const char *name);
/* vow_copy, for the data that a descriptor update template reads. */
const void *vow_copy_template_data(VkDescriptorUpdateTemplate, const void *data);

/* The generated proxies.c */

struct vow_command {
    const char *name;
    PFN_vkVoidFunction proxy;
    /* The driver's function, which only the page's thread can call. */
    PFN_vkVoidFunction target;
};

/* In the order of their names. */
extern struct vow_command vow_commands[];
extern const size_t vow_command_count;

#endif
