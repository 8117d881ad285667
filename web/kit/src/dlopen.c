/* Lets volk, Vulkan-Hpp and the like open "libvulkan.so.1". A page has no other library. */

#include <dlfcn.h>
#include <string.h>

#include "driver.h"

/* The linker's --wrap puts these in the place of the C library's. */
void *open_library(const char *, int) __asm__("__wrap_dlopen");
void *find_symbol(void *, const char *) __asm__("__wrap_dlsym");
int close_library(void *) __asm__("__wrap_dlclose");
char *take_error(void) __asm__("__wrap_dlerror");

static char libvulkan;
static _Thread_local char *error;

void *open_library(const char *path, int flags) {
    if (path && strstr(path, "libvulkan.")) {
        return &libvulkan;
    }
    error = "only libvulkan can be opened in a browser";
    return NULL;
}

void *find_symbol(void *library, const char *name) {
    const bool is_vulkan = library == &libvulkan || library == RTLD_DEFAULT;
    void *symbol = is_vulkan ? (void *)vow_driver()->find_command(name) : NULL;
    if (!symbol) {
        error = "undefined symbol";
    }
    return symbol;
}

int close_library(void *library) { return library == &libvulkan ? 0 : -1; }

char *take_error(void) {
    char *last = error;
    error = NULL;
    return last;
}
