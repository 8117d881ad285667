/* The one monitor, which is the visible part of the page. */

#include <math.h>

#include "internal.h"

/* What CSS assumes. A page cannot ask for the real figures. */
#define MILLIMETRES_PER_PIXEL (25.4 / 96)
#define CHANNEL_BITS 8
#define REFRESH_RATE 60

struct GLFWmonitor {
    void *user_pointer;
    GLFWvidmode mode;
};

static GLFWmonitor page;

GLFWmonitor *glfwGetPrimaryMonitor(void) { return vow_glfw_is_initialized() ? &page : NULL; }

GLFWmonitor **glfwGetMonitors(int *count) {
    static GLFWmonitor *monitors[] = {&page};
    *count = vow_glfw_is_initialized();
    return *count ? monitors : NULL;
}

const GLFWvidmode *glfwGetVideoMode(GLFWmonitor *monitor) {
    struct vow_size size;
    vow_page_measure(0, &size);
    monitor->mode = (GLFWvidmode){(int)size.width, (int)size.height, CHANNEL_BITS,
                                  CHANNEL_BITS,    CHANNEL_BITS,     REFRESH_RATE};
    return &monitor->mode;
}

const GLFWvidmode *glfwGetVideoModes(GLFWmonitor *monitor, int *count) {
    *count = 1;
    return glfwGetVideoMode(monitor);
}

void glfwGetMonitorPos(GLFWmonitor *monitor, int *xpos, int *ypos) {
    PUT(xpos, 0);
    PUT(ypos, 0);
}

void glfwGetMonitorWorkarea(GLFWmonitor *monitor, int *xpos, int *ypos, int *width, int *height) {
    const GLFWvidmode *mode = glfwGetVideoMode(monitor);
    glfwGetMonitorPos(monitor, xpos, ypos);
    PUT(width, mode->width);
    PUT(height, mode->height);
}

void glfwGetMonitorPhysicalSize(GLFWmonitor *monitor, int *widthMM, int *heightMM) {
    const GLFWvidmode *mode = glfwGetVideoMode(monitor);
    PUT(widthMM, (int)lround(mode->width * MILLIMETRES_PER_PIXEL));
    PUT(heightMM, (int)lround(mode->height * MILLIMETRES_PER_PIXEL));
}

void glfwGetMonitorContentScale(GLFWmonitor *monitor, float *xscale, float *yscale) {
    struct vow_size size;
    vow_page_measure(0, &size);
    PUT(xscale, (float)size.scale);
    PUT(yscale, (float)size.scale);
}

const char *glfwGetMonitorName(GLFWmonitor *monitor) { return "Page"; }

void *glfwGetMonitorUserPointer(GLFWmonitor *monitor) { return monitor->user_pointer; }

void glfwSetMonitorUserPointer(GLFWmonitor *monitor, void *pointer) {
    monitor->user_pointer = pointer;
}

GLFWmonitorfun glfwSetMonitorCallback(GLFWmonitorfun callback) {
    static GLFWmonitorfun current;
    const GLFWmonitorfun previous = current;
    current = callback;
    return previous;
}
