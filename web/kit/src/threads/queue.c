/* Tasks that the page's thread runs later.
 *
 * They form a list, whose entries and copied arguments lie in chunks of the heap. So a task may
 * have any size, and the page's thread runs it without a lock.
 *
 * A command buffer's commands first gather in a lane, which joins the list before any call that is
 * not a command. So threads that record do not contend, and the page's thread reads long stretches
 * of one command buffer.
 */

#include <emscripten/heap.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define CHUNK_SIZE ((size_t)64 << 10)
/* Waking the page's thread costs as much as a thousand commands, so this much gathers first. */
#define WORTH_WAKING ((size_t)4 << 20)
/* A thread that gets this far ahead of the page's waits for it, or the heap would run out. */
#define MAX_BACKLOG ((size_t)256 << 20)
/* Another core wrote the entries, and WebAssembly has no prefetch but a load this far ahead. */
#define READ_AHEAD 1024
#define ALIGNMENT ((size_t)8)
#define CACHE_LINE 64
#define LANE_BITS 5

struct chunk {
    struct chunk *next;
    size_t size;
    _Alignas(ALIGNMENT) char bytes[];
};

struct entry {
    vow_task task;
    struct entry *next;
    _Alignas(ALIGNMENT) char arguments[];
};

struct lane {
    _Alignas(CACHE_LINE) pthread_mutex_t lock;
    /* The entries that have not joined the list. */
    struct entry *first, *last;
    uint32_t count;
    /* No new entry uses the filled chunks. */
    struct chunk *chunk, *filled;
    size_t used;
    bool is_out_of_memory;
};

/* Zero is an unlocked mutex in Emscripten's C library. */
static struct lane lanes[1 << LANE_BITS];
/* A bit for each lane that has entries. */
static atomic_uint pending_lanes;
/* The lane that vow_copy allocates in. */
static _Thread_local struct lane *held_lane;

static struct entry origin;
/* An entry and the link to it are complete before it is counted. */
static atomic_uint queued_count;
/* The size of all chunks, and of those that were started since the doorbell last rang for them. */
static atomic_size_t backlog, unannounced;

static struct {
    pthread_mutex_t lock;
    struct entry *last;
} writer = {.lock = PTHREAD_MUTEX_INITIALIZER, .last = &origin};

static struct {
    _Alignas(CACHE_LINE) struct entry *last;
    uint32_t count;
} reader = {.last = &origin};

static bool start_chunk(struct lane *lane, size_t size) {
    struct chunk *chunk = malloc(sizeof *chunk + size + READ_AHEAD);
    if (!chunk) {
        return false;
    }
    if (lane->chunk) {
        lane->chunk->next = lane->filled;
        lane->filled = lane->chunk;
    }
    chunk->size = size;
    backlog += size;
    unannounced += size;
    lane->chunk = chunk;
    lane->used = 0;
    return true;
}

static void *allocate(struct lane *lane, size_t size) {
    size = (size + ALIGNMENT - 1) & ~(ALIGNMENT - 1);
    const bool fits = lane->chunk && size <= lane->chunk->size - lane->used;
    if (!fits && !start_chunk(lane, size > CHUNK_SIZE ? size : CHUNK_SIZE)) {
        lane->is_out_of_memory = true;
        return NULL;
    }
    lane->used += size;
    return lane->chunk->bytes + lane->used - size;
}

void *vow_copy(const void *array, size_t count, size_t element_size) {
    const uint64_t size = (uint64_t)count * element_size;
    if (!array || (uintptr_t)array + size > emscripten_get_heap_size()) {
        return NULL;
    }
    void *copy = allocate(held_lane, (size_t)size);
    return copy ? memcpy(copy, array, (size_t)size) : NULL;
}

const char *vow_copy_string(const char *text) {
    return text ? vow_copy(text, strlen(text) + 1, 1) : NULL;
}

static uint32_t lane_bit(const struct lane *lane) { return 1U << (lane - lanes); }

/* Returns false for want of memory. */
static bool append(struct lane *lane, vow_task task, const void *arguments, size_t size,
                   vow_task deepen) {
    lane->is_out_of_memory = false;
    struct entry *entry = allocate(lane, sizeof *entry + size);
    if (entry) {
        entry->task = task;
        memcpy(entry->arguments, arguments, size);
        if (deepen) {
            held_lane = lane;
            deepen(entry->arguments);
        }
    }
    if (!entry || lane->is_out_of_memory) {
        return false;
    }
    if (lane->count++ == 0) {
        lane->first = entry;
        pending_lanes |= lane_bit(lane);
    } else {
        lane->last->next = entry;
    }
    lane->last = entry;
    return true;
}

/* The caller holds the lane's lock. */
static void join_list(struct lane *lane) {
    if (lane->count == 0) {
        return;
    }
    pthread_mutex_lock(&writer.lock);
    writer.last->next = lane->first;
    writer.last = lane->last;
    queued_count += lane->count;
    pthread_mutex_unlock(&writer.lock);
    lane->count = 0;
    pending_lanes &= ~lane_bit(lane);
}

uint32_t vow_flush_commands(void) {
    for (uint32_t pending = pending_lanes; pending != 0; pending &= pending - 1) {
        struct lane *lane = &lanes[__builtin_ctz(pending)];
        pthread_mutex_lock(&lane->lock);
        join_list(lane);
        pthread_mutex_unlock(&lane->lock);
    }
    return queued_count;
}

static void free_chunks(void *first) {
    for (struct chunk *chunk = *(struct chunk **)first, *next; chunk; chunk = next) {
        next = chunk->next;
        backlog -= chunk->size;
        free(chunk);
    }
}

/* The task that frees them lies in a later chunk, and follows every entry that uses them. */
static void release_filled_chunks(struct lane *lane) {
    struct chunk *const filled = lane->filled;
    lane->filled = NULL;
    if (!append(lane, free_chunks, (const void *)&filled, sizeof(void *), NULL)) {
        lane->filled = filled;
    }
}

static void do_nothing(void *arguments) {}

enum delay { JOIN_AT_ONCE, GATHER };

static void queue_in(struct lane *lane, enum delay delay, vow_task task, void *arguments,
                     size_t size, vow_task deepen) {
    pthread_mutex_lock(&lane->lock);
    const bool is_queued = append(lane, task, arguments, size, deepen);
    const bool has_filled_chunk = lane->filled;
    if (has_filled_chunk) {
        release_filled_chunks(lane);
    }
    if (has_filled_chunk || delay == JOIN_AT_ONCE) {
        join_list(lane);
    }
    pthread_mutex_unlock(&lane->lock);

    if (!is_queued) {
        vow_call(task, arguments);
    } else if (has_filled_chunk && backlog > MAX_BACKLOG) {
        vow_call(do_nothing, NULL);
    } else if (has_filled_chunk && unannounced >= WORTH_WAKING) {
        unannounced = 0;
        vow_ring_doorbell();
    }
}

void vow_queue(vow_task task, void *arguments, size_t size, vow_task deepen) {
    vow_flush_commands();
    queue_in(&lanes[0], JOIN_AT_ONCE, task, arguments, size, deepen);
}

void vow_queue_command(VkCommandBuffer buffer, vow_task task, void *arguments, size_t size,
                       vow_task deepen) {
    /* Fibonacci hashing, since handles are addresses at regular distances. */
    const uint32_t hash = (uint32_t)(uintptr_t)buffer * 0x9e3779b9U;
    queue_in(&lanes[hash >> (32 - LANE_BITS)], GATHER, task, arguments, size, deepen);
}

uint32_t vow_queued_count(void) { return queued_count; }

bool vow_run_queued(uint32_t count, uint32_t limit) {
    for (; (int32_t)(count - reader.count) > 0; limit--) {
        if (limit == 0) {
            return false;
        }
        struct entry *entry = reader.last->next;
        (void)((volatile char *)entry)[READ_AHEAD];
        reader.last = entry;
        reader.count++;
        entry->task(entry->arguments);
    }
    return true;
}
