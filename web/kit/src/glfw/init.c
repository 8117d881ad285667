/* Initialisation, errors and time. */

#include <emscripten.h>
#include <math.h>

#include "internal.h"

#define TICKS_PER_SECOND 1000000
#define TICKS_PER_MILLISECOND 1000

static bool is_initialized;
static double time_origin;
static GLFWerrorfun on_error;
static _Thread_local int last_error;
static _Thread_local const char *last_description;

void vow_glfw_error(int code, const char *description) {
    last_error = code;
    last_description = description;
    if (on_error) {
        on_error(code, description);
    }
}

int glfwGetError(const char **description) {
    const int code = last_error;
    PUT(description, last_description);
    last_error = GLFW_NO_ERROR;
    last_description = NULL;
    return code;
}

GLFWerrorfun glfwSetErrorCallback(GLFWerrorfun callback) {
    const GLFWerrorfun previous = on_error;
    on_error = callback;
    return previous;
}

bool vow_glfw_is_initialized(void) {
    if (!is_initialized) {
        vow_glfw_error(GLFW_NOT_INITIALIZED, "The GLFW library is not initialized");
    }
    return is_initialized;
}

int glfwInit(void) {
    if (!is_initialized) {
        is_initialized = true;
        glfwDefaultWindowHints();
        glfwSetTime(0);
    }
    return GLFW_TRUE;
}

void glfwTerminate(void) {
    while (vow_glfw_first_window()) {
        glfwDestroyWindow(vow_glfw_first_window());
    }
    vow_glfw_destroy_cursors();
    if (vow_glfw_forget_joysticks) {
        vow_glfw_forget_joysticks();
    }
    is_initialized = false;
}

void glfwGetVersion(int *major, int *minor, int *rev) {
    PUT(major, GLFW_VERSION_MAJOR);
    PUT(minor, GLFW_VERSION_MINOR);
    PUT(rev, GLFW_VERSION_REVISION);
}

const char *glfwGetVersionString(void) { return "3.4.0 Vow canvas"; }

/* GLFW has no name for a page, and programs that are told another platform call its functions. */
int glfwGetPlatform(void) { return GLFW_PLATFORM_NULL; }

int glfwPlatformSupported(int platform) { return platform == GLFW_PLATFORM_NULL; }

uint64_t glfwGetTimerValue(void) {
    return (uint64_t)(emscripten_get_now() * TICKS_PER_MILLISECOND);
}

uint64_t glfwGetTimerFrequency(void) { return TICKS_PER_SECOND; }

static double now(void) { return (double)glfwGetTimerValue() / TICKS_PER_SECOND; }

double glfwGetTime(void) { return vow_glfw_is_initialized() ? now() - time_origin : 0; }

void glfwSetTime(double time) {
    if (!isfinite(time) || time < 0) {
        vow_glfw_error(GLFW_INVALID_VALUE, "The time must be finite and not negative");
        return;
    }
    time_origin = now() - time;
}
