/* SDL 2's driver for sound, made safe for threads. It calls the program from the page's thread and
 * has no lock, so SDL_LockAudioDevice and SDL_QueueAudio would race with the callback.
 */

#include "internal.h"

#if SDL_MAJOR_VERSION == 2
/* Each part of SDL defines this for its own device. */
#undef _THIS
#ifndef __EMSCRIPTEN_PTHREADS__

#include "audio/emscripten/SDL_emscriptenaudio.c"

#else

#include <pthread.h>

/* The macros rename SDL's definitions. Where SDL hands their addresses to the page, these are
 * meant. */
struct SDL_AudioDevice;
static void HandleAudioProcess(struct SDL_AudioDevice *device);
static void HandleCaptureProcess(struct SDL_AudioDevice *device);
#define HandleAudioProcess(device) play(device)
#define HandleCaptureProcess(device) record(device)
// NOLINTNEXTLINE(bugprone-suspicious-include)
#include "audio/emscripten/SDL_emscriptenaudio.c"
#undef HandleAudioProcess
#undef HandleCaptureProcess

static pthread_mutex_t mutex;

static void lock(SDL_AudioDevice *device) { pthread_mutex_lock(&mutex); }

static void unlock(SDL_AudioDevice *device) { pthread_mutex_unlock(&mutex); }

static void process(SDL_AudioDevice *device, void (*run)(SDL_AudioDevice *)) {
    lock(device);
    /* The page already calls while the device is being opened, and still while it is being closed.
     */
    if (device->work_buffer && !SDL_AtomicGet(&device->shutdown)) {
        run(device);
    }
    unlock(device);
}

static void HandleAudioProcess(SDL_AudioDevice *device) { process(device, play); }

static void HandleCaptureProcess(SDL_AudioDevice *device) { process(device, record); }

static SDL_bool init(SDL_AudioDriverImpl *driver) {
    const SDL_bool is_available = EMSCRIPTENAUDIO_Init(driver);
    driver->LockDevice = lock;
    driver->UnlockDevice = unlock;
    return is_available;
}

void vow_sdl_lock_audio(void) {
    pthread_mutexattr_t recursive;
    pthread_mutexattr_init(&recursive);
    pthread_mutexattr_settype(&recursive, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&mutex, &recursive);
    EMSCRIPTENAUDIO_bootstrap.init = init;
}

#endif
#endif
