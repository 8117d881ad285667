/* SDL's windows as the kit's, which have a size, fill the page and take the screen as GLFW's do.
 *
 * SDL's own would follow only a page's CSS, and report that from a callback, where a program's
 * event watcher cannot wait for the device. Keys and pointers stay with SDL's handlers.
 */

#include "internal.h"

#include <sys/stat.h>

#include "events/SDL_events_c.h"
#include "page.h"
#include "video/emscripten/SDL_emscriptenevents.h"

#define WINDOW_EVENT(name) BY_VERSION(SDL_WINDOWEVENT_##name, SDL_EVENT_WINDOW_##name)

static void set(SDL_Window *window, enum vow_setting setting, double a, double b) {
    vow_page_set(window->id, setting, a, b, 0, 0);
}

static float pixel_ratio(const SDL_Window *window, const struct vow_size *size) {
    const bool is_dense =
        window->flags & BY_VERSION(SDL_WINDOW_ALLOW_HIGHDPI, SDL_WINDOW_HIGH_PIXEL_DENSITY);
    return is_dense ? (float)size->scale : 1;
}

/* Tells SDL of the canvas's size. A hidden canvas has none, and its window keeps the last. */
static void follow_canvas(SDL_Window *window) {
    struct vow_size size;
    vow_page_measure(window->id, &size);
    if (size.width < 1 || size.height < 1) {
        return;
    }
    SDL_WindowData *data = data_of(window);
    const float ratio = pixel_ratio(window, &size);
    if (ratio != data->pixel_ratio) {
        data->pixel_ratio = ratio;
        /* SDL would drop an event that repeats the size. */
        window->w = 0;
    }
    SDL_SendWindowEvent(window, WINDOW_EVENT(RESIZED), (int)size.width, (int)size.height);
}

static void set_limits(SDL_VideoDevice *device, SDL_Window *window) {
    vow_page_set(window->id, VOW_SIZE_LIMITS, window->min_w, window->min_h,
                 window->max_w ? window->max_w : -1, window->max_h ? window->max_h : -1);
}

static void set_resizable(SDL_VideoDevice *device, SDL_Window *window,
                          BY_VERSION(SDL_bool, bool) is_resizable) {
    set(window, VOW_RESIZABLE, is_resizable, 0);
}

static void set_size(SDL_VideoDevice *device, SDL_Window *window) {
    set(window, VOW_SIZE, window->BY_VERSION(w, pending.w), window->BY_VERSION(h, pending.h));
    follow_canvas(window);
}

static void maximize(SDL_VideoDevice *device, SDL_Window *window) {
    set(window, VOW_MAXIMIZED, true, 0);
    SDL_SendWindowEvent(window, WINDOW_EVENT(MAXIMIZED), 0, 0);
    follow_canvas(window);
}

static void restore(SDL_VideoDevice *device, SDL_Window *window) {
    set(window, VOW_MAXIMIZED, false, 0);
    SDL_SendWindowEvent(window, WINDOW_EVENT(RESTORED), 0, 0);
    follow_canvas(window);
}

static bool open_window(SDL_Window *window, const char *canvas) {
    SDL_WindowData *data = SDL_calloc(1, sizeof *data);
    if (!data || SDL_asprintf(&data->canvas_id, "[data-vow-window='%u']", window->id) < 0) {
        SDL_free(data);
        SDL_OutOfMemory();
        return false;
    }
    data->window = window;
    data->external_size = true;
    window->BY_VERSION(driverdata, internal) = data;

    vow_page_open_sdl_window(window->id, canvas);
    set(window, VOW_RESIZABLE, (window->flags & SDL_WINDOW_RESIZABLE) != 0, 0);
    set(window, VOW_SIZE, window->w, window->h);
    set(window, VOW_FOCUS, 0, 0);
    struct vow_size page;
    vow_page_measure(0, &page);
    data->pixel_ratio = pixel_ratio(window, &page);
    follow_canvas(window);
    SDL_SetMouseFocus(window);
    SDL_SetKeyboardFocus(window);
    return true;
}

static void start_listening(SDL_Window *window) {
    Emscripten_RegisterEventHandlers(data_of(window));
    emscripten_set_resize_callback(EMSCRIPTEN_EVENT_TARGET_WINDOW, NULL, false, NULL);
    emscripten_set_fullscreenchange_callback(EMSCRIPTEN_EVENT_TARGET_DOCUMENT, NULL, false, NULL);
#ifdef __EMSCRIPTEN_PTHREADS__
    /* It would run the program's watchers on the page's thread, which they may be waiting for. */
    emscripten_set_beforeunload_callback(NULL, NULL);
#endif
#if SDL_MAJOR_VERSION == 3
    /* SDL's handler of this one resizes the canvas too. */
    emscripten_set_orientationchange_callback(NULL, false, NULL);
#endif
}

static void stop_listening(SDL_Window *window) {
#if SDL_MAJOR_VERSION == 3
    /* SDL removes this folder for each window, and throws if it is gone. */
    (void)mkdir("/tmp/filedrop", S_IRWXU);
#endif
    Emscripten_UnregisterEventHandlers(data_of(window));
}

static void destroy_window(SDL_VideoDevice *device, SDL_Window *window) {
    SDL_WindowData *data = data_of(window);
    if (!data) {
        return;
    }
    stop_listening(window);
#ifdef __EMSCRIPTEN_PTHREADS__
    /* Events that are on their way to this thread refer to the window. */
    vow_driver()->wait(0, NULL);
#endif
    vow_page_close_window(window->id);
    window->BY_VERSION(driverdata, internal) = NULL;
    SDL_free(data->canvas_id);
#if SDL_MAJOR_VERSION == 3
    SDL_free(data->keyboard_element);
#endif
    SDL_free(data);
    /* All windows share the handlers of the keys, which SDL has just removed. */
    for (SDL_Window *other = device->windows; other; other = other->next) {
        if (data_of(other)) {
            stop_listening(other);
            start_listening(other);
            break;
        }
    }
}

static void pump_events(SDL_VideoDevice *device) {
    /* Events arrive only while the program waits, and it may have no other wait. */
    vow_driver()->wait(0, NULL);
    struct vow_event event;
    while (vow_page_next_event(&event)) {
        SDL_Window *window = device->windows;
        while (window && window->id != (uint32_t)event.window) {
            window = window->next;
        }
        const enum vow_event_type type = (enum vow_event_type)event.type;
        if (window && type == VOW_EVENT_RESIZE) {
            follow_canvas(window);
        } else if (window && type == VOW_EVENT_FULL_SCREEN_LEFT) {
            SDL_SetWindowFullscreen(window, false);
        }
    }
}

void vow_sdl_stop_listening(void) {
    SDL_VideoDevice *device = SDL_GetVideoDevice();
    if (!device || device->PumpEvents != pump_events) {
        return;
    }
    for (SDL_Window *window = device->windows; window; window = window->next) {
        stop_listening(window);
    }
#if SDL_MAJOR_VERSION == 3
    Emscripten_UnregisterGlobalEventHandlers(device);
#endif
}

#if SDL_MAJOR_VERSION == 2

static int create_window(SDL_VideoDevice *device, SDL_Window *window) {
    if (!open_window(window, NULL)) {
        return -1;
    }
    start_listening(window);
    return 0;
}

static void set_full_screen(SDL_VideoDevice *device, SDL_Window *window, SDL_VideoDisplay *display,
                            SDL_bool is_full) {
    set(window, VOW_FULL_SCREEN, is_full, 0);
    follow_canvas(window);
}

#else

/* A hint overrides a property, as in SDL's own driver. */
static const char *choose(const char *hint, SDL_PropertiesID properties, const char *property,
                          const char *fallback) {
    const char *value = SDL_GetHint(hint);
    return value && *value ? value : SDL_GetStringProperty(properties, property, fallback);
}

static bool set_fill_document(SDL_VideoDevice *device, SDL_Window *window, bool fills) {
    set(window, VOW_MAXIMIZED, fills, 0);
    follow_canvas(window);
    return true;
}

static bool create_window(SDL_VideoDevice *device, SDL_Window *window, SDL_PropertiesID given) {
    if (!open_window(window, choose(SDL_HINT_EMSCRIPTEN_CANVAS_SELECTOR, given,
                                    SDL_PROP_WINDOW_CREATE_EMSCRIPTEN_CANVAS_ID_STRING, NULL))) {
        return false;
    }
    SDL_WindowData *data = data_of(window);
    data->keyboard_element =
        SDL_strdup(choose(SDL_HINT_EMSCRIPTEN_KEYBOARD_ELEMENT, given,
                          SDL_PROP_WINDOW_CREATE_EMSCRIPTEN_KEYBOARD_ELEMENT_STRING, "#window"));
    if (!data->keyboard_element) {
        return false;
    }
    const SDL_PropertiesID own = SDL_GetWindowProperties(window);
    SDL_SetStringProperty(own, SDL_PROP_WINDOW_EMSCRIPTEN_CANVAS_ID_STRING, data->canvas_id);
    SDL_SetStringProperty(own, SDL_PROP_WINDOW_EMSCRIPTEN_KEYBOARD_ELEMENT_STRING,
                          data->keyboard_element);
    start_listening(window);
    return !(window->flags & SDL_WINDOW_FILL_DOCUMENT) || set_fill_document(device, window, true);
}

static SDL_FullscreenResult set_full_screen(SDL_VideoDevice *device, SDL_Window *window,
                                            SDL_VideoDisplay *display, SDL_FullscreenOp change) {
    set(window, VOW_FULL_SCREEN, change != SDL_FULLSCREEN_OP_LEAVE, 0);
    follow_canvas(window);
    return SDL_FULLSCREEN_SUCCEEDED;
}

#endif

static BY_VERSION(int, bool) (*show_plain_pixels)(SDL_VideoDevice *, SDL_Window *, const SDL_Rect *,
                                                  int);

/* A swapchain gives a canvas its pixels. A window that is drawn in software has none. */
static BY_VERSION(int, bool)
    show_pixels(SDL_VideoDevice *device, SDL_Window *window, const SDL_Rect *areas, int count) {
    const SDL_WindowData *data = data_of(window);
    int width = 0;
    int height = 0;
    emscripten_get_canvas_element_size(data->canvas_id, &width, &height);
    if (data->surface && (width != data->surface->w || height != data->surface->h)) {
        emscripten_set_canvas_element_size(data->canvas_id, data->surface->w, data->surface->h);
    }
    return show_plain_pixels(device, window, areas, count);
}

void vow_sdl_add_windows(SDL_VideoDevice *device) {
    device->CreateSDLWindow = create_window;
    device->DestroyWindow = destroy_window;
    device->SetWindowSize = set_size;
    device->SetWindowMinimumSize = set_limits;
    device->SetWindowMaximumSize = set_limits;
    device->SetWindowResizable = set_resizable;
    device->MaximizeWindow = maximize;
    device->RestoreWindow = restore;
    device->SetWindowFullscreen = set_full_screen;
    device->PumpEvents = pump_events;
    show_plain_pixels = device->UpdateWindowFramebuffer;
    device->UpdateWindowFramebuffer = show_pixels;
#if SDL_MAJOR_VERSION == 3
    device->SetWindowFillDocument = set_fill_document;
    device->device_caps |= VIDEO_DEVICE_CAPS_SENDS_FULLSCREEN_DIMENSIONS;
#endif
}
