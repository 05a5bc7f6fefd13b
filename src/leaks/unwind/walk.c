#include "leaks/unwind/walk.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/meta.h"
#include "leaks/depot.h"
#include "leaks/unwind/images.h"
#include "platform/arch/stack_switch.h"
#include "platform/sys.h"

enum { WORD = sizeof(uintptr_t), NO_PROBES = PROBE_LIMIT + 1 };
// Several times what libunwind has been seen to use. Pages that it does not reach cost nothing.
enum { UNWINDER_STACK_BYTES = 256 << 10 };
// A frame pointer further than this above the stack pointer is no frame pointer, even after an alloca.
enum { LARGEST_ALLOCA = 1 << 30 };

static const struct module *own_module;
static char *unwinder_stack; // under the loader's lock

// Pages around the stack pointer that have been found readable.
static THREAD_LOCAL struct { uintptr_t low, high; } mapped;

void walk_start(const struct module *own) {
    own_module = own;
    unwinder_stack = meta_allocate(UNWINDER_STACK_BYTES);
}

// Whether all is readable from `sp`, which is on a stack, to `end`. That costs a system call for each new page, so
// the answers are kept for as long as the thread stays on the same stack.
static bool is_mapped(uintptr_t sp, uintptr_t end) {
    uintptr_t page = sp & -(uintptr_t)PAGE_BYTES;
    if (page > mapped.high || mapped.low - min_size(page, mapped.low) > LARGEST_FRAME)
        mapped.low = mapped.high = page;
    for (; mapped.low > page; mapped.low -= PAGE_BYTES)
        if (!sys_can_read(mapped.low - PAGE_BYTES))
            mapped.high = mapped.low - PAGE_BYTES;
    while (mapped.high < end && sys_can_read(mapped.high))
        mapped.high += PAGE_BYTES;
    return end <= mapped.high;
}

ALWAYS_INLINE uintptr_t read_word(struct walk *walk, uintptr_t address, bool relative) {
    uintptr_t word = *(const uintptr_t *)address;
    if (walk->probe_count < PROBE_LIMIT)
        walk->probes[walk->probe_count] =
            (struct probe){(uint32_t)(address - walk->base), -relative, relative ? word - walk->base : word};
    walk->probe_count += (address - walk->base) >> 32 ? NO_PROBES : 1;
    return word;
}

// Where a walk has got to.
struct position {
    struct frame_state frame;
    uintptr_t bp_slot; // where frame.bp was read from
    bool interrupted;  // by a signal, so frame.ip is no return address
    bool guessed;      // frame.ip may be any word at all
    bool sp_unknown;   // since a guess, so that only frame pointers can lead further
    struct call *call; // of frame.ip; NULL ends the walk
};

static void learn(void *argument, uintptr_t left) {
    (void)left;
    struct position *at = argument;
    bool believed = !at->guessed || unwind_is_return_address(at->frame.ip);
    struct call *call = at->call = believed ? depot_add_call(at->frame.ip) : NULL;
    if (!call || at->sp_unknown)
        return;
    _Alignas(8) struct frame_rule rule = {.shape = FRAME_OUTERMOST};
    if (call->module)
        rule = unwind_learn(at->frame, at->interrupted);
    if (rule.shape == FRAME_GUESSED) {
        struct frame_rule written = module_frame_rule(call->module, at->frame.ip - 1);
        rule = written.shape == FRAME_UNKNOWN ? rule : written;
    }
    __atomic_store(&call->rule, &rule, __ATOMIC_RELAXED);
}

static void step_irregularly(void *argument, uintptr_t left) {
    (void)left;
    struct position *at = argument;
    at->frame = unwind_step(at->frame);
}

// libunwind needs more stack than a coroutine or a signal handler may have left.
static NOINLINE struct position ask_libunwind(void (*work)(void *, uintptr_t), struct position at) {
    images_lock();
    if (unwinder_stack)
        stack_switch(&at, work, unwinder_stack + UNWINDER_STACK_BYTES);
    else
        at = (struct position){0};
    images_unlock();
    return at;
}

// bp makes a probe only in a frame that needs it, so that its many other uses do not tell equal stacks apart.
ALWAYS_INLINE bool follow_rule(struct walk *walk, struct position *at, struct frame_rule rule) {
    struct frame_state *frame = &at->frame;
    uintptr_t from = frame->sp;
    if (rule.shape != FRAME_FIXED) {
        if (at->bp_slot)
            read_word(walk, at->bp_slot, true);
        from = frame->bp;
        if (from % WORD || from - frame->sp > (walk->wary ? LARGEST_FRAME : LARGEST_ALLOCA))
            return false;
    }
    uintptr_t sp = from + (uintptr_t)rule.size * WORD;
    if (walk->wary && !is_mapped(frame->sp, sp)) {
        walk->probe_count = NO_PROBES;
        return false;
    }
    if (rule.saved_bp)
        frame->bp = *(const uintptr_t *)(at->bp_slot = sp - (uintptr_t)rule.saved_bp * WORD);
    frame->ip = cpu_plain_return_address(read_word(walk, sp - (uintptr_t)rule.saved_ip * WORD, false));
    frame->sp = sp;
    frame->link = 0;
    return true;
}

// Moves to the caller. False if there is none.
ALWAYS_INLINE bool step(struct walk *walk, struct position *at) {
    struct frame_rule rule;
    __atomic_load(&at->call->rule, &rule, __ATOMIC_RELAXED);
    if (rule.shape == FRAME_OUTERMOST)
        return false;
    if (UNLIKELY(at->sp_unknown))
        rule = GUESSED_RULE;
    at->interrupted = rule.shape == FRAME_SIGNAL;
    at->guessed = rule.shape == FRAME_GUESSED || rule.shape == FRAME_IRREGULAR;
    walk->wary |= at->guessed;
    at->sp_unknown = rule.shape == FRAME_GUESSED && !unwind_guess_finds_sp();
    if (LIKELY(rule.shape != FRAME_SIGNAL && rule.shape != FRAME_IRREGULAR))
        return follow_rule(walk, at, rule);
    walk->probe_count = NO_PROBES;
    at->bp_slot = 0;
    if (rule.shape == FRAME_IRREGULAR)
        *at = ask_libunwind(step_irregularly, *at);
    else if (!walk->wary || is_mapped(at->frame.sp, at->frame.sp + UNWIND_SIGNAL_FRAME_BYTES))
        at->frame = unwind_interrupted(at->frame);
    else
        return false;
    return true;
}

void walk_stack(struct walk *walk, uintptr_t caller_sp) {
    ASSERT(walk->limit <= STACK_DEPTH_LIMIT);
    walk->depth = walk->probe_count = 0;
    walk->outside = false;
    if (walk->wary)
        mapped.high = 0;
    struct position at = {.frame = {.ip = cpu_plain_return_address(read_word(walk, walk->base + WORD, false)),
                                    .sp = caller_sp,
                                    .bp = *(const uintptr_t *)walk->base},
                          .bp_slot = walk->base};
    do {
        bool possible = at.frame.ip && !(at.frame.ip >> ADDRESS_BITS);
        at.call = possible ? depot_find_call(at.frame.ip) : NULL;
        if (UNLIKELY(!at.call || (RELAXED_LOAD(at.call->rule.shape) == FRAME_UNKNOWN && !at.sp_unknown)) && possible)
            at = ask_libunwind(learn, at);
        if (!at.call) {
            // A wrong guess read a word that may not be mapped when the same frames are next seen.
            walk->probe_count = at.guessed ? NO_PROBES : walk->probe_count;
            return;
        }
        walk->outside |= at.call->module != own_module;
        walk->depth = walk->outside ? walk->depth : 0;
        walk->calls[walk->depth++] = at.call->number;
    } while (walk->depth < walk->limit && step(walk, &at));
}
