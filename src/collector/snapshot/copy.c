#include "collector/snapshot/copy.h"

#include "base/assert.h"
#include "collector/core.h"
#include "collector/snapshot/snapshot.h"
#include "collector/snapshot/uncopied.h"
#include "collector/whole_process.h"
#include "platform/arch/cpu.h"
#include "platform/helpers/helper.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"
#include "platform/memory/snapshot.h"
#include "platform/memory/userfault.h"
#include "platform/os.h"

// How often the copy looks at the room. A look takes a fiftieth of this, and a thread can dirty about 5 MB meanwhile.
#define WATCH_INTERVAL (5 * NS_PER_MS)
// It ends when less than this part of the limit is left, or this much: what many threads can dirty between two looks.
enum { RESERVE_DIVISOR = 8 };
#define MOST_RESERVE (256 * MB)
enum { WATCHER_STACK_BYTES = 64 << 10 };

static const char no_room[] = "a copy of the process might not fit in memory";
static const char no_process[] = "no process can be started";

// In memory that is shared with the copy, which writes all but the first three.
struct shared {
    struct helper process;
    copy_examiner *examine;
    void *context;
    struct uncopied uncopied;
    enum uncopied_verdict verdict;
    const char *failure;
    bool examined;
};

// Both are null, or else there is a copy that has not been reaped.
static struct {
    struct shared *shared;
    struct copy *user;
} current;

static bool has_room_for(size_t bytes) {
    struct memory_limits memory = limits_memory();
    return memory.room >= bytes + min_size(memory.limit / RESERVE_DIVISOR, MOST_RESERVE);
}

const char *copy_obstacle(void) {
    if (userfault_used_by_program())
        return "a fork would wait for the program's userfaultfd";
    // If the program wrote to a page that a device is filling, it would get a new one, and the data would go to the
    // copy's. A thread that waits for direct I/O cannot be stopped, so in a pause only these can be under way.
    if (process_has_asynchronous_io() || process_has_device() || snapshot_has_pinned_pages())
        return "a fork could take a page away from a device";
    // With no huge page to spare, a write takes the page and its pointers away from the copy, or in a worker that
    // inherited the mapping, raises SIGBUS.
    if (snapshot_has_reserved_huge_pages())
        return "a fork could run out of reserved huge pages";
    if (!helper_is_possible(HELPER_COPY))
        return no_process;
    size_t cost = snapshot_greatest_cost();
    if (!cost)
        return "a copy could not read its mappings from /proc";
    return has_room_for(cost) || has_room_for(snapshot_unshared_cost()) ? NULL : no_room;
}

// A thread of the copy, so that an examiner need not ask.
static void watch(struct helper *self) {
    struct shared *shared = self->job.context;
    do {
        nap(WATCH_INTERVAL);
        if (!has_room_for(0))
            RELAXED_STORE(shared->failure, no_room);
    } while (!RELAXED_LOAD(shared->failure) && !helper_is_unwanted(&shared->process));
    helper_exit();
}

static void run_copy(struct helper *self) {
    static _Alignas(16) char stack[WATCHER_STACK_BYTES];
    static struct helper watcher;
    struct shared *shared = self->job.context;
    snapshot_volunteer_for_oom();
    const char *failure = no_process;
    if (helper_start(&watcher,
                     (struct helper_job){HELPER_THREAD, watch, shared, .stack = stack, .stack_bytes = sizeof stack})) {
        shared->verdict = uncopied_check(&shared->uncopied, &failure);
        if (shared->verdict == UNCOPIED_READ && !(failure = uncopied_enter_copy())) {
            shared->examine(shared->context, true);
            __atomic_store_n(&shared->examined, true, __ATOMIC_RELEASE);
        }
    }
    if (failure)
        RELAXED_STORE(shared->failure, failure);
}

static void set_state(struct copy *copy, enum copy_state state, const char *failure) {
    *copy = (struct copy){.state = state, .failure = failure};
}

static void forget_current(void) {
    memory_unmap((uintptr_t)current.shared, round_up(sizeof *current.shared, PAGE_BYTES));
    current.shared = NULL;
    current.user = NULL;
}

static void take_result(const struct shared *shared, struct copy *copy) {
    if (shared->process.parent != os_process_id()) {
        set_state(copy, COPY_FAILED, "the copy that was marking is another process's");
        return;
    }
    bool examined = __atomic_load_n(&shared->examined, __ATOMIC_ACQUIRE);
    if (examined || shared->verdict == UNCOPIED_UNREAD)
        uncopied_learn(&shared->uncopied);
    if (examined)
        set_state(copy, COPY_DONE, NULL);
    else if (shared->verdict == UNCOPIED_UNREAD || shared->verdict == UNCOPIED_HEAP)
        *copy = (struct copy){COPY_AGAIN, shared->failure, .lacks_heap = shared->verdict == UNCOPIED_HEAP};
    else
        set_state(copy, COPY_FAILED, shared->failure ? shared->failure : "the copy that was marking was killed");
}

bool copy_is_running(void) {
    if (current.shared && helper_has_ended(&current.shared->process)) {
        take_result(current.shared, current.user);
        forget_current();
    }
    return current.shared != NULL;
}

static bool any_mapping_shares_file(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->shares_file)
            return true;
    return false;
}

// While the copy mapped a file, the program could not seal or execute it, and closing it would not release its flock.
// The pause has read these already.
static void unmap_shared_files(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->shares_file)
            memory_unmap(roots_mapping(i)->begin, roots_mapping(i)->end - roots_mapping(i)->begin);
}

static const char *fork_copy(struct copy *copy, copy_examiner *examine, void *context, bool keeps_files) {
    const char *failure = copy->lacks_heap ? copy->failure : copy_obstacle();
    if (failure || (failure = uncopied_read()))
        return failure;
    // The copy goes on in the caller's frames, and would overwrite the program's.
    const struct mapping *stack = roots_mapping_at(cpu_stack_pointer());
    if (!stack || !mapping_is_private(stack))
        return "a copy would share the program's stack";
    struct shared *shared = helper_shared_memory(sizeof *shared);
    if (!shared)
        return "no memory is left for the collector";
    shared->examine = examine;
    shared->context = context;
    current.shared = shared;
    current.user = copy;
    void (*let_go)(void) = !keeps_files && any_mapping_shares_file() ? unmap_shared_files : NULL;
    if (helper_start_letting_go(&shared->process, (struct helper_job){HELPER_COPY, run_copy, .context = shared},
                                let_go))
        return NULL;
    forget_current();
    return no_process;
}

static void start(struct copy *copy, copy_examiner *examine, void *context, bool keeps_files) {
    bool busy = copy_is_running();
    ASSERT(current.user != copy);
    const char *failure = busy ? "another copy is marking" : fork_copy(copy, examine, context, keeps_files);
    set_state(copy, busy ? COPY_AGAIN : failure ? COPY_FAILED : COPY_RUNNING, failure);
}

void copy_start(struct copy *copy, copy_examiner *examine, void *context) {
    start(copy, examine, context, false);
}

void copy_examine(struct copy *copy, copy_examiner *examine, void *context) {
    start(copy, examine, context, true);
    if (copy->state == COPY_FAILED && !core.incremental)
        copy_examine_in_pause(copy, examine, context);
}

void copy_examine_in_pause(struct copy *copy, copy_examiner *examine, void *context) {
    if (core.incremental) {
        set_state(copy, COPY_FAILED, "in incremental mode only a copy of the process can mark");
        return;
    }
    // A mark changes labels, by which a collection that is under way tells old objects from new.
    if (snapshot_is_under_way())
        snapshot_abandon();
    const char *failure = process_list_again();
    if (!failure)
        examine(context, false);
    set_state(copy, failure ? COPY_FAILED : COPY_DONE, failure);
}

enum copy_state copy_poll(struct copy *copy) {
    if (current.user == copy)
        copy_is_running();
    return copy->state;
}

void copy_end(struct copy *copy) {
    if (current.user == copy)
        helper_end(&current.shared->process);
    copy_poll(copy);
}
