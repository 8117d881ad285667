/* Calls that a thread waits for while the page's thread makes them. */

#include <emscripten.h>
#include <emscripten/threading.h>
#include <math.h>
#include <stdatomic.h>

#include "internal.h"

/* The page handles its events and draws between two slices of this many milliseconds. */
#define SLICE 4.0
/* The clock is read after this many queued tasks. */
#define BATCH 1024

enum state {
    /* The page's thread has the call, or is about to take it. */
    CALLING,
    /* The caller is to run the callback. */
    CALLING_BACK,
    /* The callback has made a call of its own, as exit does. */
    CALLING_AGAIN,
    DONE,
};

/* It lies on the caller's stack, so it is gone as soon as it is DONE. */
struct vow_call {
    vow_task task;
    void *arguments;
    /* This many queued tasks come before it. */
    uint32_t queued_count;
    struct vow_call *next;
    atomic_uint state;
    vow_task callback;
    void *callback_arguments;
    struct vow_call *inner;
};

/* runtime/threads/server.js calls vow_serve whenever this changes. */
static atomic_uint doorbell;
/* A thread has one call at a time, so their order does not matter. */
static _Atomic(struct vow_call *) posted;
/* The call whose callback this thread is running. */
static _Thread_local struct vow_call *outer;

/* Only the page's thread uses these. */
static struct vow_call *taken, *current;
static bool is_stopped;

EMSCRIPTEN_KEEPALIVE atomic_uint *vow_doorbell(void) { return &doorbell; }

void vow_ring_doorbell(void) {
    doorbell++;
    emscripten_futex_wake(&doorbell, 1);
}

static void set_state(struct vow_call *call, enum state state) {
    call->state = state;
    emscripten_futex_wake(&call->state, 1);
}

/* The page's thread spins here, and serves the C library's calls, one of which may stop it. */
static enum state wait_for_change(struct vow_call *call, enum state old) {
    const bool is_page = emscripten_is_main_runtime_thread();
    while (call->state == old && !(is_page && is_stopped)) {
        emscripten_futex_wait(&call->state, old, is_page ? 1 : INFINITY);
    }
    return call->state;
}

static void post(struct vow_call *call) {
    if (outer) {
        outer->inner = call;
        set_state(outer, CALLING_AGAIN);
        return;
    }
    call->next = posted;
    while (!atomic_compare_exchange_weak(&posted, &call->next, call)) {
    }
    vow_ring_doorbell();
}

void vow_call(vow_task task, void *arguments) {
    if (emscripten_is_main_runtime_thread()) {
        vow_run_queued(vow_flush_commands(), UINT32_MAX);
        task(arguments);
        return;
    }
    struct vow_call call = {task, arguments, vow_flush_commands(), .state = CALLING};
    post(&call);
    while (wait_for_change(&call, CALLING) == CALLING_BACK) {
        struct vow_call *const previous = outer;
        outer = &call;
        call.callback(call.callback_arguments);
        outer = previous;
        set_state(&call, CALLING);
    }
}

static void run(struct vow_call *call) {
    current = call;
    call->task(call->arguments);
    current = NULL;
    set_state(call, DONE);
}

struct vow_call *vow_current_call(void) {
    return current;
}

void vow_call_back(struct vow_call *call, vow_task task, void *arguments) {
    if (!call || call->state != CALLING || is_stopped) {
        task(arguments);
        return;
    }
    call->callback = task;
    call->callback_arguments = arguments;
    set_state(call, CALLING_BACK);
    while (wait_for_change(call, CALLING_BACK) == CALLING_AGAIN) {
        call->state = CALLING_BACK;
        vow_run_queued(call->inner->queued_count, UINT32_MAX);
        run(call->inner);
        current = call;
    }
}

/* Returns false if there is nothing more to do. */
static bool take_step(void) {
    if (!taken) {
        taken = atomic_exchange(&posted, NULL);
    }
    struct vow_call *call = taken;
    if (!call) {
        return !vow_run_queued(vow_queued_count(), BATCH);
    }
    if (vow_run_queued(call->queued_count, BATCH)) {
        taken = call->next;
        /* If this call is suspended, the others need another vow_serve. */
        if (taken || posted) {
            vow_ring_doorbell();
        }
        run(call);
    }
    return true;
}

void vow_serve(void) {
    const double end = emscripten_get_now() + SLICE;
    while (!is_stopped && take_step()) {
        if (emscripten_get_now() > end) {
            vow_ring_doorbell();
            return;
        }
    }
}

EMSCRIPTEN_KEEPALIVE void vow_stop_serving(void) { is_stopped = true; }
