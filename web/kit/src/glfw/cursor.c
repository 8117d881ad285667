/* Cursors, as values of CSS's cursor property. */

#include <stdlib.h>
#include <string.h>

#include "internal.h"

struct GLFWcursor {
    GLFWcursor *next;
    const char *name;
    int width, height, x, y;
    unsigned char pixels[];
};

static GLFWcursor *cursors;

static GLFWcursor *create(const char *name, size_t bytes) {
    GLFWcursor *cursor = malloc(sizeof *cursor + bytes);
    if (!cursor) {
        vow_glfw_error(GLFW_OUT_OF_MEMORY, "There is no memory for a cursor");
        return NULL;
    }
    *cursor = (GLFWcursor){.next = cursors, .name = name};
    cursors = cursor;
    return cursor;
}

GLFWcursor *glfwCreateStandardCursor(int shape) {
    static const char *const names[] = {"default",   "text",       "crosshair",   "pointer",
                                        "ew-resize", "ns-resize",  "nwse-resize", "nesw-resize",
                                        "move",      "not-allowed"};
    if (shape < GLFW_ARROW_CURSOR || shape > GLFW_NOT_ALLOWED_CURSOR) {
        vow_glfw_error(GLFW_INVALID_ENUM, "That is no standard cursor");
        return NULL;
    }
    return create(names[shape - GLFW_ARROW_CURSOR], 0);
}

GLFWcursor *glfwCreateCursor(const GLFWimage *image, int xhot, int yhot) {
    if (image->width <= 0 || image->height <= 0) {
        vow_glfw_error(GLFW_INVALID_VALUE, "A cursor's size must be positive");
        return NULL;
    }
    const size_t bytes = (size_t)image->width * (size_t)image->height * 4;
    GLFWcursor *cursor = create("default", bytes);
    if (cursor) {
        cursor->width = image->width;
        cursor->height = image->height;
        cursor->x = xhot;
        cursor->y = yhot;
        memcpy(cursor->pixels, image->pixels, bytes);
    }
    return cursor;
}

void glfwSetCursor(GLFWwindow *window, GLFWcursor *cursor) {
    const int mode = window->MODE(GLFW_CURSOR);
    const bool is_hidden = mode == GLFW_CURSOR_HIDDEN || mode == GLFW_CURSOR_DISABLED;
    window->cursor = cursor;
    if (is_hidden || !cursor) {
        vow_page_set_cursor(window->id, is_hidden ? "none" : "default", NULL, 0, 0, 0, 0);
    } else {
        vow_page_set_cursor(window->id, cursor->name, cursor->pixels, cursor->width, cursor->height,
                            cursor->x, cursor->y);
    }
}

void glfwDestroyCursor(GLFWcursor *cursor) {
    for (GLFWwindow *window = vow_glfw_first_window(); window; window = window->next) {
        if (window->cursor == cursor) {
            glfwSetCursor(window, NULL);
        }
    }
    for (GLFWcursor **link = &cursors; *link; link = &(*link)->next) {
        if (*link == cursor) {
            *link = cursor->next;
            free(cursor);
            return;
        }
    }
}

void vow_glfw_destroy_cursors(void) {
    while (cursors) {
        GLFWcursor *next = cursors->next;
        free(cursors);
        cursors = next;
    }
}
