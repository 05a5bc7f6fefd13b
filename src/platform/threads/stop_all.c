// Stops threads that never told us of themselves.
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/stop.h"
#include "platform/threads/tasks.h"

// A thread that blocks the signal and sleeps may be waiting for one that is parked, so everyone is soon let go to try
// again.
#define BLOCKER_PATIENCE (10 * NS_PER_MS)
// One that is awake is most likely starting or ending, for which glibc blocks every signal. It needs only a turn on a
// processor, but on a crowded machine that takes several time slices.
#define WAKING_BLOCKER_PATIENCE (100 * NS_PER_MS)
// A thread that does not block the signal is only waiting for a processor or a disk.
#define PATIENCE NS_PER_S
// Only a program that starts threads without end needs many listings, and each finds fewer of them still running.
enum { ATTEMPTS = 4, LISTINGS = 1000 };
// io_uring allows a thread 4 workers for each processor, unless it asks for more.
enum { MOST_WORKERS = 4096 };

static const char unlisted[] = "the threads cannot be listed in /proc";
static const char unsignalled[] = "a thread cannot be signalled";
static const char blocked[] = "a thread blocks the stop signal";
static const char unwilling[] = "a thread did not stop in time";

static struct {
    int self;
    size_t asked;       // threads asked before this listing
    unsigned accounted; // threads in this listing that cannot run the program's code
    bool saw_self;
    const char *failure;
    // The last thread that held up a round, and how. While it would do so again, no other thread is made to wait.
    int laggard;
    const char *laggards_fault;
    bool laggard_is_stubborn; // it has had all the time that it could need
    // The kernel's workers in this listing. They take no signal. Nobody is suspected until one has held up a round.
    bool expects_workers;
    unsigned worker_count;
    int workers[MOST_WORKERS];
} all;

static bool ask(int id) {
    if (id == all.self) {
        all.saw_self = true;
        return true;
    }
    for (size_t i = 0; i < all.asked; i++) {
        // The id of a thread that ended may have gone to a new one.
        if (stop_thread(i)->id == id && stop_is_parked(stop_thread(i))) {
            all.accounted++;
            return true;
        }
    }
    if (id == os_process_id() && all.asked > 0 && task_has_ended(id)) {
        all.accounted++;
        return true;
    }
    if (all.expects_workers && all.worker_count < MOST_WORKERS && task_is_kernel_worker(id)) {
        all.workers[all.worker_count++] = id;
        all.accounted++;
        return true;
    }
    if (!stop_request(id))
        all.failure = unsignalled;
    return !all.failure;
}

static const char *blame(int id, const char *fault) {
    if (task_is_kernel_worker(id))
        all.expects_workers = true;
    else
        all.laggard = id;
    all.laggards_fault = fault;
    all.laggard_is_stubborn = false;
    return fault;
}

static bool may_yet_unblock(int id, uint64_t waited) {
    return waited < WAKING_BLOCKER_PATIENCE && !task_is_asleep(id) && !task_is_kernel_worker(id);
}

static const char *await_all(void) {
    for (uint64_t began = os_now(); !stop_await(BLOCKER_PATIENCE);) {
        uint64_t waited = os_now() - began;
        for (size_t i = 0; i < stop_count(); i++) {
            const struct stopped_thread *thread = stop_thread(i);
            bool blocks = stop_is_pending(thread) && task_blocks_signal(thread->id, STOP_SIGNAL_RESERVED);
            bool late = blocks ? !may_yet_unblock(thread->id, waited) : waited > PATIENCE;
            // Our own handler blocks it too, so look again.
            if (late && stop_is_pending(thread))
                return blame(thread->id, blocks ? blocked : unwilling);
        }
    }
    return NULL;
}

// Workers come and go during a pause. One that went before the count was taken could be hiding a thread from it.
static bool workers_remain(void) {
    for (unsigned i = 0; i < all.worker_count; i++)
        if (!os_thread_exists(all.workers[i]))
            return false;
    return true;
}

// Lists and asks until the kernel's count of threads is the number known to be still.
static const char *attempt(void) {
    stop_begin();
    for (int listing = 0; listing < LISTINGS; listing++) {
        all.asked = stop_count();
        all.accounted = 1;
        all.worker_count = 0;
        all.saw_self = false;
        all.failure = NULL;
        if (!tasks_each(ask) || !all.saw_self)
            return all.failure ? all.failure : unlisted;
        const char *failure = await_all();
        if (failure)
            return failure;
        for (size_t i = all.asked; i < stop_count(); i++)
            all.accounted += stop_is_parked(stop_thread(i));
        if (tasks_count() == all.accounted && workers_remain())
            return NULL;
    }
    return unwilling;
}

static bool laggard_has_caught_up(void) {
    for (uint64_t began = os_now(); all.laggard && task_is_deaf_to(all.laggard, STOP_SIGNAL_RESERVED); os_yield()) {
        uint64_t waited = os_now() - began;
        if (waited > BLOCKER_PATIENCE && (all.laggard_is_stubborn || !may_yet_unblock(all.laggard, waited))) {
            all.laggard_is_stubborn = true;
            return false;
        }
    }
    all.laggard = 0;
    return true;
}

const char *stop_every_thread(void) {
    stop_begin();
    unsigned count = tasks_count();
    if (count <= 1)
        return count ? NULL : unlisted;
    // The return from a handler is the one call of a parked thread that cannot be held back from a filter.
    if (!filter_allows(SYS_rt_sigreturn) || !stop_install(STOP_SIGNAL_RESERVED, true))
        return unsignalled;
    all.self = os_thread_id();
    const char *failure = blocked;
    for (int i = 0; i < ATTEMPTS && failure == blocked; i++) {
        if (!laggard_has_caught_up())
            return all.laggards_fault;
        failure = attempt();
        if (failure)
            stop_release();
    }
    return failure;
}
