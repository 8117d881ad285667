/* What the scenes share: a device, meshes, objects, materials and a target. */

#include <stdbool.h>
#include <vulkan/vulkan.h>

#define CHECK(call) check((call), #call)

/* by_hand.js has the same numbers. */
enum {
    SIDE = 128,
    OBJECTS = 10000,
    OBJECT_SIZE = 256,
    MESHES = 256,
    MESH_SIZE = 1 << 16,
    MIB = 1 << 20,
    /* The bytes of the storage buffer that are checked with the picture. */
    CHECKED_BYTES = 16,
};

struct buffer {
    VkBuffer handle;
    /* NULL unless it is mapped. */
    char *bytes;
};

struct shader {
    const uint32_t *code;
    size_t size;
};

/* The tessellation stages are optional. */
struct program {
    struct shader vertex, control, evaluation, fragment;
};

struct renderer {
    VkDevice device;
    VkQueue queue;
    VkDescriptorSetLayout set_layouts[2];
    VkPipelineLayout layout;
    /* Set 0, with `objects` at a dynamic offset and all of `storage`. */
    VkDescriptorSet frame_set;
    struct buffer meshes, objects, storage;
    VkImage target;
    VkImageView target_view;
    VkSampler sampler;
};

extern struct renderer renderer;

void check(VkResult result, const char *call);

/* A material's set has so many textures. */
void open_renderer(uint32_t textures_in_set);
VkCommandBuffer create_commands(void);
void begin_commands(VkCommandBuffer commands);
/* Ends the commands, runs them and waits. */
void run_commands(VkCommandBuffer commands);

struct buffer create_buffer(size_t size, bool is_mapped);
VkImage create_image(uint32_t side, VkImageUsageFlags usage);
VkImageView create_view(VkImage image);
VkDescriptorSet create_set(uint32_t number);
VkPipeline create_pipeline(const struct program *program, int32_t variant);
VkPipeline create_kernel(struct shader shader);
void write_buffer(VkDescriptorSet set, uint32_t binding, VkBuffer buffer, size_t offset,
                  VkDeviceSize size);
void write_texture(VkDescriptorSet set, uint32_t element, VkImage image);

/* Orders all memory, and discards the contents of `fresh` if that is an image. */
void barrier(VkCommandBuffer commands, VkImage fresh);
