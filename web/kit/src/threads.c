/* Refuses a program that starts threads when it is linked. Emscripten would let it fail later. */

#include <errno.h>
#include <pthread.h>

#include "page.h"

int create_thread(pthread_t *, const pthread_attr_t *, void *(*)(void *),
                  void *) __asm__("__wrap_pthread_create");

int create_thread(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                  void *argument) {
    vow_page_refuse_threads();
    return EAGAIN;
}
