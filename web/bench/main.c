/* Draws as many frames of a scene as probe.js asks for, with two in flight. */

#include <emscripten.h>
#include <pthread.h>
#include <unistd.h>

#include "scenes.h"

enum { IN_FLIGHT = 2, PICTURE_BYTES = SIDE * SIDE * 4 };

/* probe.js answers with one of these, or with a number of frames. */
enum { WAIT = -1, REPORT = -2 };

static const struct scene *scene;
static uint32_t frame;
static VkCommandBuffer commands[IN_FLIGHT][2];
static VkFence fences[IN_FLIGHT];

/* Both threads meet here before and after they record. */
static pthread_barrier_t meeting;

static void record(int part) {
    VkCommandBuffer own = commands[frame % IN_FLIGHT][part];
    begin_commands(own);
    (part == 0 ? scene->record : scene->record_beside)(own, frame);
    CHECK(vkEndCommandBuffer(own));
}

static void *record_beside(void *unused) {
    for (;;) {
        pthread_barrier_wait(&meeting);
        record(1);
        pthread_barrier_wait(&meeting);
    }
}

static void draw_frame(void) {
    VkFence fence = fences[frame % IN_FLIGHT];
    CHECK(vkWaitForFences(renderer.device, 1, &fence, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(renderer.device, 1, &fence));
    if (scene->record_beside) {
        pthread_barrier_wait(&meeting);
        record(0);
        pthread_barrier_wait(&meeting);
    } else if (!scene->is_recorded_once || frame < IN_FLIGHT) {
        record(0);
    }
    const VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                               .commandBufferCount = scene->record_beside ? 2 : 1,
                               .pCommandBuffers = commands[frame % IN_FLIGHT]};
    CHECK(vkQueueSubmit(renderer.queue, 1, &info, fence));
    if (scene->reads_back) {
        CHECK(vkWaitForFences(renderer.device, 1, &fence, VK_TRUE, UINT64_MAX));
    }
    frame++;
}

static void report(VkCommandBuffer own) {
    const struct buffer result = create_buffer(PICTURE_BYTES + CHECKED_BYTES, true);
    const VkBufferImageCopy picture = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                       .imageExtent = {SIDE, SIDE, 1}};
    const VkBufferCopy words = {0, PICTURE_BYTES, CHECKED_BYTES};
    begin_commands(own);
    barrier(own, VK_NULL_HANDLE);
    vkCmdCopyImageToBuffer(own, renderer.target, VK_IMAGE_LAYOUT_GENERAL, result.handle, 1,
                           &picture);
    vkCmdCopyBuffer(own, renderer.storage.handle, result.handle, 1, &words);
    run_commands(own);
    MAIN_THREAD_EM_ASM(probe.report(HEAPU8.slice($0, $0 + $1)), result.bytes,
                       PICTURE_BYTES + CHECKED_BYTES);
}

static void set_up(VkCommandBuffer own) {
    const VkFenceCreateInfo signalled = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO,
                                         .flags = VK_FENCE_CREATE_SIGNALED_BIT};
    for (int i = 0; i < IN_FLIGHT; i++) {
        commands[i][0] = create_commands();
        commands[i][1] = create_commands();
        CHECK(vkCreateFence(renderer.device, &signalled, NULL, &fences[i]));
    }
    const VkClearColorValue nothing = {0};
    const VkImageSubresourceRange all = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    begin_commands(own);
    barrier(own, renderer.target);
    vkCmdClearColorImage(own, renderer.target, VK_IMAGE_LAYOUT_GENERAL, &nothing, 1, &all);
    scene->set_up(own);
    run_commands(own);
}

int main(int argc, char **argv) {
    scene = find_scene(argc > 1 ? argv[1] : "");
    open_renderer(scene->textures_in_set ? scene->textures_in_set : 1);
    VkCommandBuffer own = create_commands();
    set_up(own);
    pthread_t thread;
    if (scene->record_beside && (pthread_barrier_init(&meeting, NULL, 2) ||
                                 pthread_create(&thread, NULL, record_beside, NULL))) {
        return 1;
    }
    for (;;) {
        const int order = MAIN_THREAD_EM_ASM_INT(return probe.takeOrder());
        if (order == WAIT) {
            usleep(20000);
        } else if (order == REPORT) {
            report(own);
        } else {
            for (int i = 0; i < order; i++) {
                draw_frame();
            }
            CHECK(vkQueueWaitIdle(renderer.queue));
        }
    }
}
