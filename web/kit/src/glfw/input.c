/* The state of the keyboard, the mouse and the clipboard. */

#include <ctype.h>
#include <stdlib.h>

#include "internal.h"

static bool is_mode(int mode) {
    if (mode < GLFW_CURSOR || mode > GLFW_RAW_MOUSE_MOTION) {
        vow_glfw_error(GLFW_INVALID_ENUM, "That is no input mode");
        return false;
    }
    return true;
}

int glfwGetInputMode(GLFWwindow *window, int mode) {
    return is_mode(mode) ? window->MODE(mode) : 0;
}

void glfwSetInputMode(GLFWwindow *window, int mode, int value) {
    if (!is_mode(mode) || window->MODE(mode) == value) {
        return;
    }
    window->MODE(mode) = value;
    if (mode == GLFW_CURSOR) {
        vow_page_set(window->id, VOW_POINTER_LOCK, value == GLFW_CURSOR_DISABLED, 0, 0, 0);
        glfwSetCursor(window, window->cursor);
    }
}

int glfwRawMouseMotionSupported(void) { return GLFW_FALSE; }

static int take_state(char *state, int is_sticky) {
    if (*state != STUCK) {
        return *state;
    }
    *state = GLFW_RELEASE;
    return is_sticky ? GLFW_PRESS : GLFW_RELEASE;
}

int glfwGetKey(GLFWwindow *window, int key) {
    if (key < GLFW_KEY_SPACE || key > GLFW_KEY_LAST) {
        vow_glfw_error(GLFW_INVALID_ENUM, "That is no key");
        return GLFW_RELEASE;
    }
    return take_state(&window->keys[key], window->MODE(GLFW_STICKY_KEYS));
}

int glfwGetMouseButton(GLFWwindow *window, int button) {
    if (button < 0 || button > GLFW_MOUSE_BUTTON_LAST) {
        vow_glfw_error(GLFW_INVALID_ENUM, "That is no mouse button");
        return GLFW_RELEASE;
    }
    return take_state(&window->buttons[button], window->MODE(GLFW_STICKY_MOUSE_BUTTONS));
}

/* A page has no scancodes, and GLFW's keys already stand for places on the keyboard. */
int glfwGetKeyScancode(int key) { return key; }

/* The names are those of the US layout, where a printable key's number is its character. */
const char *glfwGetKeyName(int key, int scancode) {
    static char names[GLFW_KEY_LAST + 1][2];
    key = key == GLFW_KEY_UNKNOWN ? scancode : key;
    if (key > GLFW_KEY_SPACE && key <= GLFW_KEY_GRAVE_ACCENT) {
        names[key][0] = (char)tolower(key);
    } else if (key >= GLFW_KEY_KP_0 && key <= GLFW_KEY_KP_ADD) {
        names[key][0] = "0123456789./*-+"[key - GLFW_KEY_KP_0];
    } else {
        return NULL;
    }
    return names[key];
}

void glfwGetCursorPos(GLFWwindow *window, double *xpos, double *ypos) {
    PUT(xpos, window->cursor_x);
    PUT(ypos, window->cursor_y);
}

/* A page cannot move the real cursor, so this lasts only if the cursor is disabled. */
void glfwSetCursorPos(GLFWwindow *window, double xpos, double ypos) {
    window->cursor_x = xpos;
    window->cursor_y = ypos;
}

void glfwSetClipboardString(GLFWwindow *window, const char *string) {
    vow_page_set_clipboard(string);
}

const char *glfwGetClipboardString(GLFWwindow *window) {
    static char *text;
    free(text);
    text = vow_page_get_clipboard();
    return text;
}

CALLBACK_SETTER(glfwSetKeyCallback, GLFWkeyfun, on_key)
CALLBACK_SETTER(glfwSetCharCallback, GLFWcharfun, on_text)
CALLBACK_SETTER(glfwSetCharModsCallback, GLFWcharmodsfun, on_modified_text)
CALLBACK_SETTER(glfwSetMouseButtonCallback, GLFWmousebuttonfun, on_button)
CALLBACK_SETTER(glfwSetCursorPosCallback, GLFWcursorposfun, on_cursor)
CALLBACK_SETTER(glfwSetCursorEnterCallback, GLFWcursorenterfun, on_hover)
CALLBACK_SETTER(glfwSetScrollCallback, GLFWscrollfun, on_scroll)
CALLBACK_SETTER(glfwSetDropCallback, GLFWdropfun, on_drop)
