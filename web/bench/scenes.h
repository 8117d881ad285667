/* The frames of the benchmark, as Vulkan programs write them. by_hand.js has the same frames. */

#include "renderer.h"

struct scene {
    const char *name;
    /* Both are given commands that have been begun. */
    void (*set_up)(VkCommandBuffer commands);
    void (*record)(VkCommandBuffer commands, uint32_t frame);
    /* Another thread records this meanwhile, and it is submitted second. */
    void (*record_beside)(VkCommandBuffer commands, uint32_t frame);
    uint32_t textures_in_set;
    bool is_recorded_once;
    /* The program waits for each frame, to read its result. */
    bool reads_back;
};

/* Ends the program if there is none of that name. */
const struct scene *find_scene(const char *name);
