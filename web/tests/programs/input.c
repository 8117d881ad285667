/* Prints the events that GLFW delivers, until Escape has been pressed. */

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

#include "device.h"

static struct gpu gpu;

static void on_error(int code, const char *description) { printf("error %x\n", code); }

static void on_button(GLFWwindow *window, int button, int action, int mods) {
    double x = 0;
    double y = 0;
    glfwGetCursorPos(window, &x, &y);
    EXPECT(glfwGetMouseButton(window, button) == action);
    printf("button %d %d at %g %g\n", button, action, x, y);
}

static void on_scroll(GLFWwindow *window, double x, double y) { printf("scroll %g %g\n", x, y); }

static void on_key(GLFWwindow *window, int key, int scancode, int action, int mods) {
    if (key != GLFW_KEY_ESCAPE) {
        printf("key %s %d with %d\n", glfwGetKeyName(key, scancode), action, mods);
    } else if (action == GLFW_RELEASE) {
        glfwSetWindowShouldClose(window, GLFW_TRUE);
    }
}

static void on_text(GLFWwindow *window, unsigned code_point) { printf("text %x\n", code_point); }

/* Programs remake their swapchain here, which waits for the device. */
static void on_resize(GLFWwindow *window, int pixel_width, int pixel_height) {
    begin(&gpu);
    CHECK(vkEndCommandBuffer(gpu.commands));
    submit(&gpu, VK_NULL_HANDLE);
    CHECK(vkDeviceWaitIdle(gpu.device));
    int width = 0;
    int height = 0;
    glfwGetWindowSize(window, &width, &height);
    /* The browser may change the size and the scale in two steps. */
    if (width == 900 && pixel_width != width) {
        printf("framebuffer %dx%d, window %dx%d\n", pixel_width, pixel_height, width, height);
    }
}

int main(void) {
    glfwSetErrorCallback(on_error);
    EXPECT(glfwInit() && !glfwCreateWindow(320, 200, "OpenGL", NULL, NULL));
    open_gpu(&gpu);
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    GLFWwindow *window = glfwCreateWindow(320, 200, "Input", NULL, NULL);
    glfwSetMouseButtonCallback(window, on_button);
    glfwSetScrollCallback(window, on_scroll);
    glfwSetKeyCallback(window, on_key);
    glfwSetCharCallback(window, on_text);
    glfwSetFramebufferSizeCallback(window, on_resize);
    glfwSetInputMode(window, GLFW_STICKY_KEYS, GLFW_TRUE);
    unsigned char white[] = {255, 255, 255, 255};
    glfwSetCursor(window, glfwCreateCursor(&(GLFWimage){1, 1, white}, 0, 0));

    const double start = glfwGetTime();
    glfwWaitEventsTimeout(0.01);
    EXPECT(glfwGetTime() >= start);
    int width = 0;
    int height = 0;
    glfwGetFramebufferSize(window, &width, &height);
    printf("window %dx%d\n", width, height);
    while (!glfwWindowShouldClose(window)) {
        glfwWaitEvents();
    }

    const int first = glfwGetKey(window, GLFW_KEY_Q);
    glfwSetClipboardString(window, "\u00e9");
    printf("sticky %d then %d, clipboard %s\n", first, glfwGetKey(window, GLFW_KEY_Q),
           glfwGetClipboardString(window));
    glfwTerminate();
    return 0;
}
