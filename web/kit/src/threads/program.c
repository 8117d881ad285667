/* Starts a program on a worker, where it may block, and ends it from any thread. */

#include <emscripten.h>
#include <emscripten/eventloop.h>
#include <emscripten/stack.h>
#include <emscripten/threading.h>
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <threads.h>

#include "../page.h"
#include "internal.h"

#define MILLISECONDS 1000.0

/* The linker's --wrap puts the kit's functions in the place of the C library's. */
void set_up_page_thread(void) __asm__("__real__emscripten_init_main_thread");
void skip_page_thread(void) __asm__("__wrap__emscripten_init_main_thread");
void block_thread(double milliseconds) __asm__("__real_emscripten_thread_sleep");
int start_thread(pthread_t *, const pthread_attr_t *, void *(*)(void *),
                 void *) __asm__("__real_pthread_create");
int create_thread(pthread_t *, const pthread_attr_t *, void *(*)(void *),
                  void *) __asm__("__wrap_pthread_create");

/* Only the page's thread can call its functions. */
static const struct vow_driver *driver;

struct surface_call {
    VkInstance instance;
    const char *selector;
    bool (*get_extent)(uint32_t, VkExtent2D *);
    uint32_t window;
    const VkAllocationCallbacks *allocator;
    VkSurfaceKHR *surface;
    VkResult result;
};

static void run_create_surface(void *arguments) {
    struct surface_call *it = arguments;
    it->result = driver->create_surface(it->instance, it->selector, it->get_extent, it->window,
                                        it->allocator, it->surface);
}

static VkResult create_surface(VkInstance instance, const char *selector,
                               bool (*get_extent)(uint32_t, VkExtent2D *), uint32_t window,
                               const VkAllocationCallbacks *allocator,
                               VkSurfaceKHR *surface) { // NOLINT(readability-non-const-parameter)
    struct surface_call call = {
        instance, selector, get_extent, window, vow_wrap_allocator(allocator), surface, VK_SUCCESS};
    vow_call(run_create_surface, &call);
    vow_release_allocator(call.allocator);
    return call.result;
}

struct wait_call {
    double seconds;
    bool (*is_over)(void);
};

static void run_wait(void *arguments) {
    const struct wait_call *it = arguments;
    driver->wait(it->seconds, it->is_over);
}

static void wait(double seconds, bool (*is_over)(void)) {
    if (is_over) {
        vow_call(run_wait, &(struct wait_call){seconds, is_over});
    } else if (seconds > 0) {
        block_thread(seconds * MILLISECONDS);
    }
    /* Emscripten sends the events of html5.h to the thread that asked for them. */
    emscripten_current_thread_process_queued_calls();
}

static const struct vow_driver proxy = {vow_get_instance_proc_addr, vow_find_proxy, create_surface,
                                        wait};

static _Noreturn void wait_for_ever(void) {
    for (;;) {
        if (emscripten_is_main_runtime_thread()) {
            driver->wait(INFINITY, NULL);
        } else {
            block_thread(INFINITY);
        }
    }
}

static atomic_bool is_exiting;
static int exit_status;

void exit(int status) {
    static _Thread_local bool is_exiting_here;
    if (is_exiting_here || !atomic_exchange(&is_exiting, true)) {
        is_exiting_here = true;
        exit_status = status;
        vow_run_exit_handlers();
    }
    wait_for_ever();
}

/* Emscripten flushes the streams. From its own queue that could wait for one whose holder is behind
 * it there. */
static void run_exit(void *unused) {
    vow_stop_serving();
    vow_page_exit(exit_status);
}

/* This is the last exit handler. Emscripten takes their lock, which is free only within one. */
static void finish_exit(void) {
    vow_call(run_exit, NULL);
    wait_for_ever();
}

/* If main calls pthread_exit, the program ends with its last thread. */
static atomic_uint thread_count;

static void leave_thread(void *unused) {
    if (--thread_count == 0 && !is_exiting) {
        exit(EXIT_SUCCESS);
    }
}

struct routine {
    void *(*run)(void *);
    void *argument;
};

static void *run_thread(void *allocation) {
    const struct routine routine = *(struct routine *)allocation;
    free(allocation);
    void *result = NULL;
    pthread_cleanup_push(leave_thread, NULL);
    result = routine.run(routine.argument);
    vow_run_main_loop();
    pthread_cleanup_pop(true);
    return result;
}

int create_thread(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                  void *argument) {
    struct routine *routine = malloc(sizeof *routine);
    if (!routine) {
        return EAGAIN;
    }
    *routine = (struct routine){run, argument};
    thread_count++;
    const int error = start_thread(thread, attributes, run_thread, routine);
    if (error) {
        thread_count--;
        free(routine);
    }
    return error;
}

/* The C library's goes past pthread_create. In WebAssembly both kinds of routine have one type. */
int thrd_create(thrd_t *thread, thrd_start_t run, void *argument) {
    // NOLINTNEXTLINE(bugprone-casting-through-void)
    const int error = create_thread(thread, NULL, (void *(*)(void *))(void *)run, argument);
    return error ? thrd_nomem : thrd_success;
}

static uintptr_t stack_base, stack_end;

/* The static constructors run on main's thread. The first two are the C library's, and would take
 * that thread for the page's. This replaces the second, and undoes the first. */
void skip_page_thread(void) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    emscripten_stack_set_limits((void *)stack_base, (void *)stack_end);
}

static void *run_main(void *unused) {
    stack_base = emscripten_stack_get_base();
    stack_end = emscripten_stack_get_end();
    (void)atexit(finish_exit);
    vow_run_program(&proxy);
}

/* It is not inlined, so that vow_enter_page has no variable on the stack. */
__attribute__((noinline)) static void start_main(void) {
    emscripten_stack_init();
    set_up_page_thread();
    /* Emscripten would end the program after the first call that a thread sends here. */
    emscripten_runtime_keepalive_push();
    vow_load_commands(driver);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes,
                              emscripten_stack_get_base() - emscripten_stack_get_end());
    pthread_t thread;
    if (create_thread(&thread, &attributes, run_main, NULL) != 0) {
        vow_page_fail("The program's main thread cannot be started.");
    }
}

void vow_enter_page(const struct vow_driver *loaded) {
    if (!driver) {
        driver = loaded;
        start_main();
    }
    vow_serve();
}
