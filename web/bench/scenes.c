#include "scenes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shaders.inc"

#define SHADER(name)                                                                               \
    { (name), sizeof(name) }
#define GRAPHICS VK_PIPELINE_BIND_POINT_GRAPHICS
#define COMPUTE VK_PIPELINE_BIND_POINT_COMPUTE

enum {
    PIPELINES = 7,
    MATERIALS = 500,
    TABLE = 1000,
    /* Where a mesh's indices start, and how many patches its vertices make. */
    INDICES = MESH_SIZE / 2,
    PATCHES = 16,
    RING_SIZE = 64 * MIB,
    RING_FRAMES = 4,
    RING_OBJECTS = MIB / OBJECT_SIZE,
    TILES = 100,
    TILE_SIZE = SIDE * SIDE * 4,
    LAYERS = 300,
    LAYERS_IN_BUFFER = 75,
    LAYER_SIZE = 6826 * 256,
    NEW_PIPELINES = 250,
    USED_PIPELINES = 18,
};

static const struct program plain = {.vertex = SHADER(object_vert),
                                     .fragment = SHADER(material_frag)};

static VkPipeline pipelines[PIPELINES], kernel;
static VkDescriptorSet materials[MATERIALS], layer_sets[LAYERS];
static VkImage images[TABLE];
static struct buffer staging, weights[LAYERS / LAYERS_IN_BUFFER];

static void place_object(void *destination, uint32_t object, uint32_t tint) {
    const float scale = 2 / (float)SIDE;
    const uint32_t row = object / SIDE;
    const float matrix[4][4] = {{scale},
                                {0, scale},
                                {(float)(tint % 256), (float)(object % TABLE)},
                                {(float)(object % SIDE) * scale - 1, (float)row * scale - 1}};
    memcpy(destination, matrix, sizeof matrix);
}

static void copy(VkCommandBuffer commands, struct buffer from, struct buffer to, size_t size) {
    const VkBufferCopy region = {.size = size};
    vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &region);
}

static void add_meshes(VkCommandBuffer commands) {
    const size_t size = (size_t)MESHES * MESH_SIZE;
    const struct buffer source = create_buffer(size, true);
    for (size_t mesh = 0; mesh < MESHES; mesh++) {
        const float tag = (float)mesh,
                    triangle[3][4] = {{0, 0, tag}, {1.5F, 0, tag}, {0, 1.5F, tag}};
        const uint16_t indices[] = {0, 1, 2};
        for (size_t patch = 0; patch < PATCHES; patch++) {
            memcpy(source.bytes + mesh * MESH_SIZE + patch * sizeof triangle, triangle,
                   sizeof triangle);
        }
        memcpy(source.bytes + mesh * MESH_SIZE + INDICES, indices, sizeof indices);
    }
    renderer.meshes = create_buffer(size, false);
    copy(commands, source, renderer.meshes, size);
}

/* Whichever of these a scene has not made itself. */
static void add_buffers(VkCommandBuffer commands) {
    if (!renderer.objects.handle) {
        const size_t size = (size_t)OBJECTS * OBJECT_SIZE;
        const struct buffer source = create_buffer(size, true);
        for (uint32_t object = 0; object < OBJECTS; object++) {
            place_object(source.bytes + (size_t)object * OBJECT_SIZE, object, object);
        }
        renderer.objects = create_buffer(size, false);
        copy(commands, source, renderer.objects, size);
    }
    if (!renderer.storage.handle) {
        renderer.storage = create_buffer(MIB, false);
        vkCmdFillBuffer(commands, renderer.storage.handle, 0, VK_WHOLE_SIZE, 0);
    }
    write_buffer(renderer.frame_set, 0, renderer.objects.handle, 0, OBJECT_SIZE);
    write_buffer(renderer.frame_set, 1, renderer.storage.handle, 0, VK_WHOLE_SIZE);
}

static void add_textures(VkCommandBuffer commands, uint32_t count, uint32_t in_set, uint32_t side) {
    for (uint32_t i = 0; i < count; i++) {
        images[i] = create_image(side, VK_IMAGE_USAGE_SAMPLED_BIT);
        const VkClearColorValue color = {.float32 = {(float)(i % 251 + 1) / 255}};
        const VkImageSubresourceRange all = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
        barrier(commands, images[i]);
        vkCmdClearColorImage(commands, images[i], VK_IMAGE_LAYOUT_GENERAL, &color, 1, &all);
        if (i % in_set == 0) {
            materials[i / in_set] = create_set(1);
        }
        write_texture(materials[i / in_set], i % in_set, images[i]);
    }
}

static void set_up_with(VkCommandBuffer commands, const struct program *program) {
    add_meshes(commands);
    add_buffers(commands);
    if (!materials[0]) {
        add_textures(commands, 1, 1, 16);
    }
    pipelines[0] = create_pipeline(program, 0);
}

static void set_up_plain(VkCommandBuffer commands) { set_up_with(commands, &plain); }

static void bind_object(VkCommandBuffer commands, VkPipelineBindPoint point, uint32_t object) {
    const uint32_t offset = object * OBJECT_SIZE;
    vkCmdBindDescriptorSets(commands, point, renderer.layout, 0, 1, &renderer.frame_set, 1,
                            &offset);
}

static void bind_material(VkCommandBuffer commands, uint32_t material) {
    vkCmdBindDescriptorSets(commands, GRAPHICS, renderer.layout, 1, 1, &materials[material], 0,
                            NULL);
}

static void bind_mesh(VkCommandBuffer commands, uint32_t mesh) {
    const VkDeviceSize offset = (VkDeviceSize)mesh * MESH_SIZE;
    vkCmdBindVertexBuffers(commands, 0, 1, &renderer.meshes.handle, &offset);
    vkCmdBindIndexBuffer(commands, renderer.meshes.handle, offset + INDICES, VK_INDEX_TYPE_UINT16);
}

static void draw_object(VkCommandBuffer commands, uint32_t object) {
    bind_object(commands, GRAPHICS, object);
    vkCmdDrawIndexed(commands, 3, 1, 0, 0, 0);
}

static void begin_pass(VkCommandBuffer commands, bool clears) {
    barrier(commands, clears ? renderer.target : VK_NULL_HANDLE);
    const VkRenderingAttachmentInfo color = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                             .imageView = renderer.target_view,
                                             .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                             .loadOp = clears ? VK_ATTACHMENT_LOAD_OP_CLEAR
                                                              : VK_ATTACHMENT_LOAD_OP_LOAD};
    const VkRenderingInfo info = {.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                                  .renderArea = {{0, 0}, {SIDE, SIDE}},
                                  .layerCount = 1,
                                  .colorAttachmentCount = 1,
                                  .pColorAttachments = &color};
    vkCmdBeginRendering(commands, &info);
    vkCmdBindPipeline(commands, GRAPHICS, pipelines[0]);
    bind_object(commands, GRAPHICS, 0);
    bind_material(commands, 0);
    bind_mesh(commands, 0);
}

static void set_up_engine(VkCommandBuffer commands) {
    add_textures(commands, MATERIALS, 1, 16);
    set_up_plain(commands);
    for (int32_t i = 1; i < PIPELINES; i++) {
        pipelines[i] = create_pipeline(&plain, i);
    }
}

/* The draws from `changed` to `unchanged` have other meshes and objects in each frame. */
static void draw_engine(VkCommandBuffer commands, uint32_t first, uint32_t end, uint32_t changed,
                        uint32_t unchanged, uint32_t frame) {
    begin_pass(commands, first == 0);
    for (uint32_t draw = first; draw < end; draw++) {
        const uint32_t object =
            changed <= draw && draw < unchanged ? (draw + frame + 1) % OBJECTS : draw;
        if (draw % 200 == 0) {
            vkCmdBindPipeline(commands, GRAPHICS, pipelines[draw % PIPELINES]);
        }
        if (draw % 10 == 0) {
            bind_material(commands, draw / 10 % MATERIALS);
        }
        bind_mesh(commands, object % MESHES);
        draw_object(commands, object);
    }
    vkCmdEndRendering(commands);
}

static void engine(VkCommandBuffer commands, uint32_t frame) {
    draw_engine(commands, 0, OBJECTS, 0, 0, frame);
}

static void first_half(VkCommandBuffer commands, uint32_t frame) {
    draw_engine(commands, 0, OBJECTS / 2, 0, 0, frame);
}

static void second_half(VkCommandBuffer commands, uint32_t frame) {
    draw_engine(commands, OBJECTS / 2, OBJECTS, 0, 0, frame);
}

static void engine_tenth(VkCommandBuffer commands, uint32_t frame) {
    const uint32_t changed = frame % 10 * (OBJECTS / 10);
    draw_engine(commands, 0, OBJECTS, changed, changed + OBJECTS / 10, frame);
}

static void engine_new(VkCommandBuffer commands, uint32_t frame) {
    draw_engine(commands, 0, OBJECTS, 0, OBJECTS, frame);
}

static void set_up_pushes(VkCommandBuffer commands) {
    const struct program pushed = {.vertex = SHADER(pushed_vert),
                                   .fragment = SHADER(material_frag)};
    set_up_with(commands, &pushed);
}

static void draw_pushed(VkCommandBuffer commands, uint32_t frame, bool has_meshes) {
    begin_pass(commands, true);
    for (uint32_t object = 0; object < OBJECTS; object++) {
        float matrix[16];
        place_object(matrix, object, object + frame);
        if (has_meshes) {
            bind_mesh(commands, object % MESHES);
        }
        vkCmdPushConstants(commands, renderer.layout, VK_SHADER_STAGE_ALL, 0, sizeof matrix,
                           matrix);
        vkCmdDrawIndexed(commands, 3, 1, 0, 0, 0);
    }
    vkCmdEndRendering(commands);
}

static void pushes(VkCommandBuffer commands, uint32_t frame) {
    draw_pushed(commands, frame, false);
}

static void pushes_and_meshes(VkCommandBuffer commands, uint32_t frame) {
    draw_pushed(commands, frame, true);
}

static void set_up_sums(VkCommandBuffer commands) {
    add_buffers(commands);
    kernel = create_kernel((struct shader)SHADER(add_comp));
}

static void dispatch(VkCommandBuffer commands, uint32_t object, uint32_t groups) {
    vkCmdBindPipeline(commands, COMPUTE, kernel);
    bind_object(commands, COMPUTE, object);
    vkCmdDispatch(commands, groups, 1, 1);
    barrier(commands, VK_NULL_HANDLE);
}

static void dispatches(VkCommandBuffer commands, uint32_t frame) {
    for (uint32_t object = 0; object < 2000; object++) {
        dispatch(commands, object, 1);
    }
}

static void set_up_read_whole(VkCommandBuffer commands) {
    renderer.storage = create_buffer((size_t)64 * MIB, true);
    memset(renderer.storage.bytes, 1, (size_t)64 * MIB);
    memset(renderer.storage.bytes, 0, CHECKED_BYTES);
    set_up_sums(commands);
}

static void read_whole(VkCommandBuffer commands, uint32_t frame) { dispatch(commands, 1, 1); }

static void set_up_ring(VkCommandBuffer commands) {
    renderer.objects = create_buffer(RING_SIZE, true);
    set_up_plain(commands);
}

static void set_up_ring_whole(VkCommandBuffer commands) {
    const struct program stored = {.vertex = SHADER(stored_vert),
                                   .fragment = SHADER(material_frag)};
    renderer.storage = create_buffer(RING_SIZE, true);
    memset(renderer.storage.bytes, 1, RING_SIZE);
    set_up_with(commands, &stored);
}

/* Writes this frame's part of the ring, and returns its first object. */
static uint32_t fill_ring(struct buffer ring, uint32_t frame) {
    const uint32_t first = frame % RING_FRAMES * RING_OBJECTS;
    for (uint32_t object = 0; object < RING_OBJECTS; object++) {
        place_object(ring.bytes + (size_t)(first + object) * OBJECT_SIZE, object, object + frame);
    }
    return first;
}

static void ring(VkCommandBuffer commands, uint32_t frame) {
    const uint32_t first = fill_ring(renderer.objects, frame);
    begin_pass(commands, true);
    for (uint32_t object = first; object < first + RING_OBJECTS; object++) {
        draw_object(commands, object);
    }
    vkCmdEndRendering(commands);
}

static void ring_whole(VkCommandBuffer commands, uint32_t frame) {
    const uint32_t first = fill_ring(renderer.storage, frame);
    begin_pass(commands, true);
    for (uint32_t object = first; object < first + RING_OBJECTS; object++) {
        vkCmdDrawIndexed(commands, 3, 1, 0, 0, object);
    }
    vkCmdEndRendering(commands);
}

static void set_up_stream(VkCommandBuffer commands) {
    staging = create_buffer((size_t)2 * TILES * TILE_SIZE, true);
    add_textures(commands, TILES, 1, SIDE);
    set_up_plain(commands);
}

static void stream(VkCommandBuffer commands, uint32_t frame) {
    for (uint32_t tile = 0; tile < TILES; tile++) {
        const size_t offset = (size_t)(frame % 2 * TILES + tile) * TILE_SIZE;
        const VkBufferImageCopy region = {.bufferOffset = offset,
                                          .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                          .imageExtent = {SIDE, SIDE, 1}};
        memset(staging.bytes + offset, (int)((frame + tile) % 256), TILE_SIZE);
        barrier(commands, images[tile]);
        vkCmdCopyBufferToImage(commands, staging.handle, images[tile], VK_IMAGE_LAYOUT_GENERAL, 1,
                               &region);
    }
    begin_pass(commands, true);
    for (uint32_t tile = 0; tile < TILES; tile++) {
        bind_material(commands, tile);
        draw_object(commands, tile);
    }
    vkCmdEndRendering(commands);
}

static void set_up_bindless(VkCommandBuffer commands) {
    const struct program table = {.vertex = SHADER(object_vert), .fragment = SHADER(table_frag)};
    add_textures(commands, TABLE, TABLE, 16);
    set_up_with(commands, &table);
}

static void bindless(VkCommandBuffer commands, uint32_t frame) {
    for (uint32_t pass = 0; pass < 4; pass++) {
        begin_pass(commands, pass == 0);
        for (uint32_t draw = 0; draw < TABLE / 4; draw++) {
            draw_object(commands, pass * (TABLE / 4) + draw);
        }
        vkCmdEndRendering(commands);
    }
}

static void set_up_count(VkCommandBuffer commands) {
    set_up_plain(commands);
    kernel = create_kernel((struct shader)SHADER(cull_comp));
}

static void count(VkCommandBuffer commands, uint32_t frame) {
    VkBuffer draws = renderer.storage.handle;
    for (uint32_t pass = 0; pass < 4; pass++) {
        barrier(commands, VK_NULL_HANDLE);
        dispatch(commands, 0, 20);
        begin_pass(commands, pass == 0);
        bind_object(commands, GRAPHICS, pass);
        vkCmdDrawIndexedIndirectCount(commands, draws, 0, draws, 20000, 1000, 20);
        vkCmdEndRendering(commands);
    }
}

static void set_up_patches(VkCommandBuffer commands) {
    const struct program patches = {SHADER(object_vert), SHADER(patch_tesc), SHADER(patch_tese),
                                    SHADER(material_frag)};
    set_up_with(commands, &patches);
}

static void patches(VkCommandBuffer commands, uint32_t frame) {
    begin_pass(commands, true);
    for (uint32_t object = 0; object < 8; object++) {
        bind_object(commands, GRAPHICS, object);
        vkCmdDraw(commands, 3 * PATCHES, 1, 0, 0);
    }
    vkCmdEndRendering(commands);
}

static void add_model(VkCommandBuffer commands, bool is_mapped) {
    const size_t size = (size_t)LAYERS_IN_BUFFER * LAYER_SIZE;
    staging = create_buffer(CHECKED_BYTES, true);
    add_buffers(commands);
    for (int i = 0; i < LAYERS / LAYERS_IN_BUFFER; i++) {
        weights[i] = create_buffer(size, is_mapped);
        if (is_mapped) {
            memset(weights[i].bytes, 1, size);
        } else {
            vkCmdFillBuffer(commands, weights[i].handle, 0, VK_WHOLE_SIZE, 0x01010101);
        }
    }
    for (int layer = 0; layer < LAYERS; layer++) {
        layer_sets[layer] = create_set(0);
    }
    kernel = create_kernel((struct shader)SHADER(layer_comp));
}

static void set_up_model(VkCommandBuffer commands) { add_model(commands, false); }

static void set_up_mapped_model(VkCommandBuffer commands) { add_model(commands, true); }

/* As llama.cpp does, it writes a set for each dispatch. */
static void model(VkCommandBuffer commands, uint32_t frame) {
    const uint32_t offset = 0;
    for (uint32_t layer = 0; layer < LAYERS; layer++) {
        VkDescriptorSet set = layer_sets[layer];
        write_buffer(set, 1, renderer.storage.handle, (size_t)(layer + 1) % 2 * 4096, 4096);
        write_buffer(set, 2, renderer.storage.handle, (size_t)layer % 2 * 4096, 4096);
        write_buffer(set, 3, weights[layer / LAYERS_IN_BUFFER].handle,
                     (size_t)layer % LAYERS_IN_BUFFER * LAYER_SIZE, LAYER_SIZE);
        vkCmdBindPipeline(commands, COMPUTE, kernel);
        vkCmdBindDescriptorSets(commands, COMPUTE, renderer.layout, 0, 1, &set, 1, &offset);
        vkCmdPushConstants(commands, renderer.layout, VK_SHADER_STAGE_ALL, 0, sizeof layer, &layer);
        vkCmdDispatch(commands, 1, 1, 1);
        barrier(commands, VK_NULL_HANDLE);
    }
    copy(commands, renderer.storage, staging, CHECKED_BYTES);
    barrier(commands, VK_NULL_HANDLE);
}

/* A game's start, which makes many pipelines and draws with a few. */
static void start(VkCommandBuffer commands, uint32_t frame) {
    begin_pass(commands, true);
    for (uint32_t i = 0; i < NEW_PIPELINES; i++) {
        VkPipeline pipeline = create_pipeline(&plain, (int32_t)(frame * NEW_PIPELINES + i + 1));
        if (i < USED_PIPELINES) {
            vkCmdBindPipeline(commands, GRAPHICS, pipeline);
            draw_object(commands, i);
        }
    }
    vkCmdEndRendering(commands);
}

static const struct scene scenes[] = {
    {.name = "resubmit", set_up_engine, engine, .is_recorded_once = true},
    {.name = "engine", set_up_engine, engine},
    {.name = "engine-tenth", set_up_engine, engine_tenth},
    {.name = "engine-new", set_up_engine, engine_new},
    {.name = "engine-threads", set_up_engine, first_half, second_half},
    {.name = "pushes", set_up_pushes, pushes},
    {.name = "pushes-meshes", set_up_pushes, pushes_and_meshes},
    {.name = "dispatches", set_up_sums, dispatches},
    {.name = "ring", set_up_ring, ring},
    {.name = "stream", set_up_stream, stream},
    {.name = "bindless", set_up_bindless, bindless, .textures_in_set = TABLE},
    {.name = "count", set_up_count, count},
    {.name = "model", set_up_model, model, .reads_back = true},
    {.name = "patches", set_up_patches, patches},
    {.name = "ring-whole", set_up_ring_whole, ring_whole},
    {.name = "read-whole", set_up_read_whole, read_whole, .reads_back = true},
    {.name = "model-mapped", set_up_mapped_model, model, .reads_back = true},
    {.name = "start", set_up_plain, start},
};

const struct scene *find_scene(const char *name) {
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(scenes[i].name, name) == 0) {
            return &scenes[i];
        }
    }
    (void)fprintf(stderr, "there is no scene %s\n", name);
    exit(1);
}
