// libunwind is asked once about each return address. After that a stack is walked by the rules that it gave, and one
// that keeps coming back is recognised by its trail. libunwind runs only under the loader's lock, which it would take
// anyway, so that one lock keeps both out of the way of a fork.
#include "leaks/capture.h"

#include "base/meta.h"
#include "base/print.h"
#include "leaks/depot.h"
#include "leaks/store.h"
#include "platform/images.h"
#include "platform/stacks.h"

#include <errno.h>
#include <gnu/libc-version.h>

enum { SIGHTINGS_FOR_TRAIL = 3, PROBE_LIMIT = 160, NO_TRAIL = PROBE_LIMIT + 1, UNWINDER_STACK_BYTES = 256 << 10 };

static const struct module *own_module, *libc_module;
static char *unwinder_stack; // under the loader's lock
static THREAD_LOCAL bool walking;

void capture_start(void) {
    unwinder_stack = meta_allocate(UNWINDER_STACK_BYTES);
    images_find_lock();
    const char *failure = unwind_load();
    if (failure)
        print_warning("there will be no stacks: %s", failure);
    own_module = module_at((uintptr_t)capture_start);
    libc_module = module_at((uintptr_t)gnu_get_libc_version());
}

void capture_before_fork(void) {
    walking = true; // other fork handlers may allocate
    images_lock();
    store_lock();
}

void capture_after_fork(bool in_child) {
    store_unlock();
    if (in_child)
        images_unlock_in_child();
    else
        images_unlock();
    walking = false;
}

bool capture_is_runtime(uintptr_t address) {
    return module_holds(own_module, address) || module_holds(libc_module, address);
}

bool capture_live_frame(struct live_frame *live) {
    if (walking)
        return false;
    walking = true;
    images_lock();
    bool found = unwind_live_frame(capture_is_runtime, live);
    images_unlock();
    walking = false;
    return found;
}

struct walk {
    uintptr_t base;
    size_t depth, limit;
    size_t probe_count; // at least NO_TRAIL if the walk leaves none
    bool outside;       // of Gleaner, whose frames count as one
    uint32_t calls[STACK_DEPTH_LIMIT];
    struct probe probes[PROBE_LIMIT];
};

ALWAYS_INLINE uintptr_t read_word(struct walk *walk, uintptr_t address, bool relative) {
    uintptr_t word = *(const uintptr_t *)address;
    if (walk->probe_count < PROBE_LIMIT)
        walk->probes[walk->probe_count] =
            (struct probe){(uint32_t)(address - walk->base), -relative, relative ? word - walk->base : word};
    walk->probe_count += (address - walk->base) >> 32 ? NO_TRAIL : 1;
    return word;
}

ALWAYS_INLINE void add_call(struct walk *walk, const struct call *call) {
    walk->outside |= call->module != own_module;
    walk->depth = walk->outside ? walk->depth : 0;
    walk->calls[walk->depth++] = call->number;
}

struct question {
    struct walk *walk;
    struct frame_state frame;
    bool interrupted;
    struct call *call;
};

static void learn(void *argument, uintptr_t left) {
    (void)left;
    struct question *question = argument;
    struct call *call = question->call = depot_add_call(question->frame.ip);
    _Alignas(8) struct frame_rule rule = {.shape = FRAME_OUTERMOST};
    if (call && call->module)
        rule = unwind_learn(question->frame, question->interrupted);
    if (call)
        __atomic_store(&call->rule, &rule, __ATOMIC_RELAXED);
}

static void finish_walk(void *argument, uintptr_t left) {
    (void)left;
    const struct question *question = argument;
    struct walk *walk = question->walk;
    uintptr_t addresses[STACK_DEPTH_LIMIT];
    size_t count = unwind_callers(question->frame, addresses, walk->limit - walk->depth);
    const struct call *call;
    for (size_t i = 0; i < count && (call = depot_add_call(addresses[i])); i++)
        add_call(walk, call);
    walk->probe_count = NO_TRAIL;
}

// libunwind needs more stack than a coroutine or a signal handler may have left.
static NOINLINE struct call *ask_libunwind(void (*work)(void *, uintptr_t), struct question question) {
    images_lock();
    if (unwinder_stack)
        stack_switch(&question, work, unwinder_stack + UNWINDER_STACK_BYTES);
    images_unlock();
    return question.call;
}

// bp makes a probe only in a frame that needs it, so that its many other uses do not split trails.
static void walk_stack(struct walk *walk) {
    enum { WORD = sizeof(uintptr_t), LARGEST_FRAME = 1 << 30 };
    uintptr_t bp_slot = walk->base;
    struct frame_state frame = {read_word(walk, walk->base + WORD, false), walk->base + 2 * WORD,
                                *(const uintptr_t *)bp_slot};
    for (bool interrupted = false; frame.ip && !(frame.ip >> ADDRESS_BITS);) {
        struct call *call = depot_find_call(frame.ip);
        if (UNLIKELY(!call || RELAXED_LOAD(call->rule.shape) == FRAME_UNKNOWN) &&
            !(call = ask_libunwind(learn, (struct question){walk, frame, interrupted, NULL})))
            return;
        add_call(walk, call);
        struct frame_rule rule;
        __atomic_load(&call->rule, &rule, __ATOMIC_RELAXED);
        if (walk->depth == walk->limit || rule.shape == FRAME_OUTERMOST)
            return;
        if (rule.shape == FRAME_IRREGULAR) {
            ask_libunwind(finish_walk, (struct question){walk, frame, interrupted, NULL});
            return;
        }
        if ((interrupted = rule.shape == FRAME_SIGNAL)) {
            walk->probe_count = NO_TRAIL;
            frame = unwind_interrupted(frame);
            continue;
        }
        if (rule.shape == FRAME_LINKED)
            read_word(walk, bp_slot, true);
        if (rule.shape == FRAME_LINKED && frame.bp - frame.sp > LARGEST_FRAME)
            return;
        frame.sp = rule.shape == FRAME_LINKED ? frame.bp + 2 * WORD : frame.sp + rule.size;
        if (rule.saved_bp)
            frame.bp = *(const uintptr_t *)(bp_slot = frame.sp - rule.saved_bp);
        frame.ip = read_word(walk, frame.sp - WORD, false);
    }
}

uint32_t capture_walk(uintptr_t base, size_t depth) {
    if (walking)
        return 0;
    walking = true;
    int program_errno = errno;
    struct walk walk;
    walk.base = base;
    walk.limit = depth;
    walk.depth = walk.probe_count = 0;
    walk.outside = false;
    walk_stack(&walk);
    struct site *site = depot_site(walk.calls, walk.depth);
    if (site && RELAXED_LOAD(site->sightings) < SIGHTINGS_FOR_TRAIL)
        RELAXED_STORE(site->sightings, site->sightings + 1);
    else if (site && walk.probe_count <= PROBE_LIMIT)
        unwind_cache_add(depth, walk.probes, walk.probe_count, site->number);
    errno = program_errno;
    walking = false;
    return site ? site->number : 0;
}
