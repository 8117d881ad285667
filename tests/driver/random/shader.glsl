// Every stage of every program. Each hashes all that it reads, so that any stale input shows.
//
// Stores commute, and only those that a repeated invocation cannot change are used where Vulkan allows
// repeats. Vertices lie 7/16 right of and 4/16 below a pixel's corner, in two rows an odd distance
// apart, which puts no sample on any edge.

#extension GL_EXT_buffer_reference : require
#if PARAMETERS
#extension GL_ARB_shader_draw_parameters : require
#endif

layout(buffer_reference) buffer Addressed { uint words[]; };

layout(push_constant) uniform Constants { uvec4 constants[4]; };
layout(set = 0, binding = 0) uniform Object { uvec4 object[16]; };
layout(set = 0, binding = 1) readonly buffer Moving { uint moving[]; };
layout(set = 0, binding = 2) buffer Written { uint written[]; };
layout(set = 1, binding = 0) uniform sampler2D textures[2];
layout(set = 1, binding = 1) uniform Material { uvec4 material[4]; };
layout(set = 1, binding = 2) uniform usamplerBuffer texels;
layout(set = 1, binding = 3) buffer Counters { uint counters[]; };
layout(set = 1, binding = 4, r32ui) uniform uimage2D tally;
layout(set = 1, binding = 5) readonly buffer Addresses { Addressed addresses[BUFFERS]; };
layout(set = 1, binding = 6) buffer Described { uint words[]; } described[BUFFERS];
layout(set = 2, binding = 0) uniform Pushed { uvec4 pushed[4]; };
layout(set = 2, binding = 1) buffer PushedCounters { uint pushed_counters[]; };

uint mixed(uint hash, uint word) {
    hash = (hash ^ word) * 0x2c1b3c6du;
    return hash ^ hash >> 14;
}

uint folded(uvec4 words) {
    return words.x + 3 * words.y + 5 * words.z + 7 * words.w;
}

uint read_inputs(uint hash) {
#if CONSTANTS
    hash = mixed(hash, folded(constants[0] + 9 * constants[1] + 11 * constants[2] + 13 * constants[3]));
#endif
#if OBJECT
    hash = mixed(hash, folded(object[hash & 15]));
#endif
#if MOVING
    hash = mixed(hash, moving[hash & 63] + moving.length());
#endif
#if MATERIAL
    ivec2 texel = ivec2(hash, hash >> 8) & (TEXTURE_SIDE - 1);
    hash = mixed(hash, packUnorm4x8(texelFetch(textures[0], texel, 0)) + folded(material[hash & 3]));
    hash = mixed(hash, packUnorm4x8(textureLod(textures[1], (vec2(texel) + 0.5) / TEXTURE_SIDE, 0)));
#endif
#if TEXELS
    hash = mixed(hash, texelFetch(texels, int(hash & 63)).x);
#endif
#if PUSHED
    hash = mixed(hash, folded(pushed[hash & 3]));
#endif
#if ADDRESSES
    hash = mixed(hash, addresses[hash % BUFFERS].words[DATA_WORD + (hash >> 8 & 511)]);
#endif
    return mixed(hash, 1);
}

#if RUNS_ONCE
#define COUNT(words) atomicAdd(words[hash & 31], hash)
#define TALLY(texel) imageAtomicAdd(tally, texel, hash)
#else
#define COUNT(words) atomicMax(words[32 + (hash & 31)], hash)
#define TALLY(texel) imageAtomicMax(tally, texel + ivec2(0, 4), hash)
#endif

void store(uint hash) {
#if COUNTS
    COUNT(counters);
#endif
#if COUNTS_PUSHED
    COUNT(pushed_counters);
#endif
#if COUNTS_BY_ADDRESS && SPELLED_OUT
    // Lavapipe 22.3 gets a fragment shader's atomics through an address wrong.
    switch ((hash >> 8) % BUFFERS) {
        case 0: COUNT(described[0].words); break;
        case 1: COUNT(described[1].words); break;
        case 2: COUNT(described[2].words); break;
        case 3: COUNT(described[3].words); break;
    }
#elif COUNTS_BY_ADDRESS
    COUNT(addresses[(hash >> 8) % BUFFERS].words);
#endif
#if TALLIES
    TALLY(ivec2(hash & 7, hash >> 8 & 3));
#endif
}

#if VERTEX

layout(location = 0) in uvec2 of_vertex;
layout(location = 1) in uint of_instance;
layout(location = 0) flat out uint passed;
// Where a line's stipple counter starts: in a list, and in a strip.
layout(location = 1) flat out vec2 starts;

void main() {
    uint shared_hash = read_inputs(of_instance + gl_InstanceIndex);
#if PARAMETERS
    shared_hash = mixed(shared_hash, gl_BaseInstanceARB + 16 * gl_DrawIDARB);
#endif
    uint own = mixed(mixed(of_vertex.x, of_vertex.y), gl_VertexIndex);
    passed = mixed(shared_hash, own);
    store(passed);

    vec2 origin = vec2(shared_hash % 7 + 2, (shared_hash >> 8) % 19 + 2) + vec2(7, 4) / 16;
#if LINES
    vec2 place = origin + vec2(3 * (gl_VertexIndex & 7), 0);
#else
    vec2 place = origin + vec2(own % 21, (own >> 8 & 1) * (3 + 2 * (shared_hash >> 16 & 3)));
#endif
    starts = vec2(place.x, origin.x);
    gl_Position = vec4(place * 2 / SIDE - 1, float(shared_hash >> 24) / 256, 1);
#if POINTS
    gl_PointSize = LARGE == 1 ? 3.0 : 1.0;
#endif
}

#elif GEOMETRY

layout(triangles) in;
layout(triangle_strip, max_vertices = 3) out;
layout(location = 0) flat in uint given[];
layout(location = 0) flat out uint passed;
layout(location = 1) flat out vec2 starts;

void main() {
    // Only the winding of the vertices is certain, and not which comes first.
    uint hash = read_inputs(given[0] + given[1] + given[2]);
    store(hash);
    for (int vertex = 0; vertex < 3 && (hash & 7) != 0; vertex++) {
        passed = hash;
        starts = vec2(0);
        gl_Position = gl_in[vertex].gl_Position;
        EmitVertex();
    }
}

#elif FRAGMENT

layout(location = 0) flat in uint passed;
layout(location = 1) flat in vec2 starts;

#if EARLY

layout(early_fragment_tests) in;

// Any one fragment of a primitive does what all of them would.
void main() {
    store(read_inputs(passed));
}

#else

layout(location = 0) out vec4 color;
layout(location = 1) out vec4 totals;

#if SPELLED_OUT
layout(constant_id = 0) const bool ALPHA_TO_COVERAGE = false;
layout(constant_id = 1) const bool ALPHA_TO_ONE = false;
layout(constant_id = 2) const uint STIPPLE_FACTOR = 1;
layout(constant_id = 3) const uint STIPPLE_PATTERN = 0xffff;
layout(constant_id = 4) const bool IS_STRIP = false;
layout(constant_id = 5) const int SAMPLES = 1;

// The covered samples that lie in a dash.
int dashes() {
    int mask = 0;
    for (int index = 0; index < SAMPLES; index++) {
        float x = floor(gl_FragCoord.x) + (SAMPLES == 1 ? 0.5 : vec4(3, 7, 1, 5)[index] / 8);
        uint counter = uint(abs(x - (IS_STRIP ? starts.y : starts.x)));
        mask |= int(STIPPLE_PATTERN >> counter / STIPPLE_FACTOR % 16 & 1) << index;
    }
    return SAMPLES == 1 ? mask : mask & gl_SampleMaskIn[0];
}
#endif

void main() {
#if SPELLED_OUT
    gl_SampleMask[0] = STIPPLE_PATTERN == 0xffff ? -1 : dashes();
    if (gl_SampleMask[0] == 0) discard;
#endif
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    uint hash = read_inputs(passed + pixel.x + SIDE * pixel.y + (gl_FrontFacing ? 1 << 20 : 0));
    store(hash);
#if DISCARDS
    if ((hash >> 12 & 3) == 0) discard;
#endif
    // Only with an alpha of 0 or 1 are coverage and blending exact.
    color = vec4(unpackUnorm4x8(hash).rgb, hash >> 30 != 0);
    totals = vec4(ivec4(uvec4(hash) >> uvec4(3, 9, 15, 21) & 3) * 2 - 3);
#if SPELLED_OUT
    if (ALPHA_TO_COVERAGE && color.a == 0) discard;
    if (ALPHA_TO_ONE) color.a = 1;
#endif
}

#endif

#else

layout(local_size_x = 64) in;

void main() {
    uint hash = read_inputs(gl_GlobalInvocationID.x);
    store(hash);
#if WRITES
    written[gl_LocalInvocationIndex] += hash;
#endif
}

#endif
