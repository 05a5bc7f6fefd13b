#include "leaks/roots.h"

#include "base/meta.h"
#include "collector/collector.h"
#include "collector/whole_process.h"
#include "leaks/capture.h"
#include "leaks/delivery/contact.h"
#include "leaks/note.h"
#include "leaks/stacks.h"
#include "leaks/unwind/modules.h"
#include "platform/arch/stack_switch.h"
#include "platform/os.h"
#include "platform/threads/stop.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <string.h>

// The work has no recursion, and its largest frames hold a few paths. Pages that it does not reach cost nothing.
enum { WORK_STACK_BYTES = 256 << 10 };
// A saved context that lies further than this below the stack pointer is on another stack.
enum { LARGEST_SIGNAL_FRAME = 64 << 10 };

static const char busy[] = "the allocator was in use", no_memory[] = "no memory is left for the check";

// A thread, running or not. Its stack is out of use in [low, live), and in use in [live, high).
struct view {
    uintptr_t low, live, high;
    uintptr_t thread_pointer; // 0 once it has ended
    bool on_alternate_stack;
    uintptr_t registers[COUNT_OF(((struct interruption *)0)->registers)]; // those that are not saved in [live, high)
};

// Under the collector's lock. No heap address is kept here, as this is a root itself.
static struct {
    char *work_stack;
    void (*prune)(void);
    struct view *views; // the running threads first
    size_t count, running, capacity;
    bool stay_stopped;
} check;

static struct view view_of_signal(const void *context) {
    struct interruption thread = interruption_of(context);
    struct view view = {.live = thread.sp - RED_ZONE, .on_alternate_stack = thread.on_alternate_stack};
    memcpy(view.registers, thread.registers, sizeof view.registers);
    // No caller of libc keeps anything in the other registers, which are full of what memcpy has moved.
    bool in_libc_call = thread.in_system_call && capture_is_runtime(thread.ip);
    if (!in_libc_call && thread.sp - (uintptr_t)context < LARGEST_SIGNAL_FRAME)
        view.live = (uintptr_t)context;
    return view;
}

// A coroutine's or a signal's stack may be an array on the thread's own, with live frames below it.
static void set_bounds(struct view *view, uintptr_t low, uintptr_t high) {
    const struct mapping *mapping = roots_mapping_at(view->live);
    if (!mapping || view->live < low || view->live >= high || view->on_alternate_stack)
        return;
    view->high = min_size(high, mapping->end);
    uintptr_t mark = unwind_coroutine_mark();
    bool in_coroutine = memmem((const void *)view->live, view->high - view->live, &mark, sizeof mark);
    view->low = in_coroutine ? view->live : max_size(low, mapping->begin);
}

static void count_stack(const struct thread_stack *stack, void *count) {
    *(size_t *)count += stack->use == STACK_RUNNING ? 0 : 2;
}

static void add_stack(const struct thread_stack *stack, void *unused) {
    (void)unused;
    for (struct view *view = check.views; view < check.views + check.running; view++) {
        if (view->thread_pointer == stack->descriptor) {
            set_bounds(view, stack->low, stack->descriptor);
            return;
        }
    }
    if (stack->use == STACK_RUNNING)
        return;
    // All that is still in use is the descriptor of a thread that has not been joined.
    uintptr_t end = stack->descriptor_end, live = stack->use == STACK_CACHED ? end : stack->descriptor;
    check.views[check.count++] = (struct view){.low = stack->low, .live = live, .high = end};
    check.views[check.count++] = (struct view){.low = end, .live = stack->high, .high = stack->high};
}

static void add_main_stack_if_ended(void) {
    uintptr_t top = stacks_main_top();
    const struct mapping *mapping = roots_mapping_at(top);
    if (mapping && mapping->backing == BACKING_MAIN_STACK && task_has_ended(os_process_id()))
        check.views[check.count++] = (struct view){.low = mapping->begin, .live = top, .high = top};
}

static bool survey_threads(const struct view *own) {
    check.capacity = stop_count() + 2; // and ours, and the main stack
    stacks_each(count_stack, &check.capacity);
    if (!(check.views = meta_allocate(check.capacity * sizeof *check.views)))
        return false;
    check.count = 0;
    check.views[check.count++] = *own;
    for (size_t i = 0; i < stop_count(); i++) {
        const struct stopped_thread *thread = stop_thread(i);
        if (stop_is_parked(thread)) {
            check.views[check.count] = view_of_signal((const void *)thread->handler_sp);
            check.views[check.count++].thread_pointer = thread->thread_pointer;
        }
    }
    check.running = check.count;
    bool main_stack_is_used = false;
    for (struct view *view = check.views; view < check.views + check.running; view++) {
        view->low = view->high = view->live;
        const struct mapping *mapping = roots_mapping_at(view->live);
        if (mapping && mapping->backing == BACKING_MAIN_STACK) {
            set_bounds(view, mapping->begin, mapping->end);
            main_stack_is_used = true;
        }
    }
    if (!main_stack_is_used)
        add_main_stack_if_ended();
    stacks_each(add_stack, NULL);
    return true;
}

struct entry {
    struct view own;
    uint64_t reporter;
    void (*work)(void *);
    void *argument;
    const char *failure;
};

static void pause_and_work(struct entry *entry) {
    if ((entry->failure = collector_try_pause()))
        return;
    if (!(entry->failure = process_prepare())) {
        if (survey_threads(&entry->own))
            entry->work(entry->argument);
        else
            entry->failure = no_memory;
        meta_free(check.views, check.capacity * sizeof *check.views);
    }
    if (!check.stay_stopped)
        collector_resume();
}

static void on_work_stack(void *argument, uintptr_t left) {
    struct entry *entry = argument;
    if (!entry->own.live)
        entry->own.live = left;
    contact_borrow_proc(entry->reporter);
    if (check.prune)
        check.prune();
    pause_and_work(entry);
    contact_return_proc();
    stack_scrub_with_vectors(); // they hold the addresses of lost blocks
}

void leak_roots_stay_stopped(void) {
    check.stay_stopped = true;
}

void leak_roots_prune_with(void (*prune)(void)) {
    check.prune = prune;
}

void leak_roots_start(void) {
    check.work_stack = meta_allocate(WORK_STACK_BYTES);
}

const char *leak_roots_enter(struct vantage vantage, void (*work)(void *), void *argument) {
    if (!check.work_stack)
        return no_memory;
    int program_errno = errno;
    struct entry entry = {
        .reporter = vantage.asker ? vantage.asker : contact_reporter(), .work = work, .argument = argument};
    struct live_frame frame;
    if (vantage.from == FROM_SIGNAL) {
        entry.own = view_of_signal(vantage.signal_context);
    } else if (vantage.from == FROM_PROGRAM && capture_live_frame(&frame)) {
        entry.own.live = frame.sp;
        memcpy(entry.own.registers, frame.registers, sizeof frame.registers);
    }
    entry.own.on_alternate_stack |= vantage.from != FROM_SIGNAL && stack_is_alternate();
    entry.own.thread_pointer = cpu_thread_descriptor();
    for (uint64_t began = os_now();; nap(NS_PER_MS)) {
        entry.failure = busy;
        if (collector_try_lock()) {
            uint64_t signals = os_block_signals();
            stack_switch(&entry, on_work_stack, check.work_stack + WORK_STACK_BYTES);
            collector_unlock();
            os_restore_signals(signals);
        }
        if (!entry.failure || os_now() - began >= vantage.patience)
            break;
    }
    errno = program_errno;
    return entry.failure;
}

struct sorter {
    leak_root_visitor *visit;
    void *context;
    bool out_of_use; // visit those parts, and only those
};

// What lies at `address`. Lowers *end, if need be, to where the answer changes.
static enum group_kind kind_at(uintptr_t address, uintptr_t *end, bool *out_of_use) {
    for (const struct view *view = check.views; view < check.views + check.count; view++) {
        if (address >= view->low && address < view->high) {
            *out_of_use = address < view->live;
            *end = min_size(*end, *out_of_use ? view->live : view->high);
            return GROUP_THREAD;
        }
    }
    for (const struct view *view = check.views; view < check.views + check.count; view++)
        if (view->low > address && view->low < view->high)
            *end = min_size(*end, view->low);
    const struct module *module = module_known_at(address);
    if (module)
        *end = min_size(*end, round_up(module->span.end, PAGE_BYTES));
    return module ? GROUP_GLOBAL : GROUP_MAPPING;
}

// A thread's are gathered on the stack of the work. Any others stand for mappings that a copy of the process lacks.
static enum group_kind kind_of_loose_words(const char *bytes) {
    return (uintptr_t)bytes - (uintptr_t)check.work_stack < WORK_STACK_BYTES ? GROUP_THREAD : GROUP_MAPPING;
}

static void sort_root(const char *bytes, size_t size, uintptr_t address, void *argument) {
    const struct sorter *sorter = argument;
    for (uintptr_t at = address, end; at < address + size; at = end) {
        bool out_of_use = false;
        end = address + size;
        enum group_kind kind = address ? kind_at(at, &end, &out_of_use) : kind_of_loose_words(bytes);
        if (out_of_use == sorter->out_of_use)
            sorter->visit(kind, bytes + (at - address), end - at, at, sorter->context);
    }
}

const char *leak_roots_each(leak_root_visitor *visit, void *context) {
    for (const struct view *view = check.views; view < check.views + check.running; view++) {
        visit(GROUP_THREAD, (const char *)view->registers, sizeof view->registers, 0, context);
        visit(GROUP_THREAD, (const char *)&view->live, sizeof view->live, 0, context); // a stack may be a block
    }
    return process_each_root(sort_root, &(struct sorter){visit, context, false});
}

struct marking {
    struct marker *marker;
    unsigned roots;
};

static void mark_root(enum group_kind kind, const char *bytes, size_t size, uintptr_t address, void *argument) {
    (void)address;
    const struct marking *marking = argument;
    if (marking->roots & (kind == GROUP_THREAD ? ROOTS_OF_THREADS | ROOTS_OUT_OF_USE : ROOTS_ELSEWHERE))
        mark_range_interior(marking->marker, bytes, bytes + size);
}

static void mark_if_ignored(const struct object *object, void *marker) {
    if (note_is_ignored(note_of(object)))
        mark_word(marker, (uintptr_t)object->start);
}

const char *leak_roots_mark(struct marker *marker, unsigned roots) {
    struct marking marking = {marker, roots};
    const char *failure = roots == ROOTS_OUT_OF_USE
                              ? process_each_root(sort_root, &(struct sorter){mark_root, &marking, true})
                              : leak_roots_each(mark_root, &marking);
    if (roots & ROOTS_ELSEWHERE)
        heap_each_object(mark_if_ignored, marker);
    mark_drain(marker);
    return failure;
}

static bool mark_alone(struct marker *marker, uintptr_t address, struct object *object) {
    bool condemned =
        heap_find((const void *)address, object) && label_is_taken(*object->label) && mark_is_condemned(marker, object);
    if (condemned)
        mark_only(marker, object);
    return condemned;
}

static void mark_storage(const struct thread_stack *stack, void *marker) {
    struct object table, storage;
    if (stack->use == STACK_CACHED && mark_alone(marker, stack->storage_table, &table))
        for (size_t i = 0; i < table.size / sizeof(uintptr_t); i++)
            mark_alone(marker, ((const uintptr_t *)table.start)[i], &storage);
}

void leak_roots_mark_stack_cache(struct marker *marker) {
    stacks_each(mark_storage, marker);
}

const char *leak_roots_mark_reachable(struct marker *marker) {
    const char *failure = leak_roots_mark(marker, ROOTS_OF_THREADS | ROOTS_ELSEWHERE);
    leak_roots_mark_stack_cache(marker);
    return failure;
}
