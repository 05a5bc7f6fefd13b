// The heap is locked across fork. Other handlers may allocate, so ours have to be the innermost: the last to prepare
// and the first to run afterwards, which means the first to be registered.
#include "shim.h"

#include "collector/collector.h"
#include "leaks/unwind/late_load.h"
#include "platform/elf/symbols.h"
#include "platform/helpers/helper.h"
#include "platform/memory/shared_pages.h"
#include "platform/os.h"
#include "platform/proc/kept_files.h"
#include "platform/process/stdio_hooks.h"

#include <gnu/libc-version.h>
#include <string.h>

// What pthread_atfork calls in every module.
__attribute__((visibility("default"))) int __register_atfork(void (*prepare)(void), void (*parent)(void),
                                                             void (*child)(void), void *module);

// glibc allocates while it holds the lock on its list of handlers. From 2.36 it lets go of that lock around each
// handler, and so takes it again when ours has locked the heap: no thread may be registering then. An older glibc
// holds it throughout, and so must never find this one taken.
static struct lock registering;

static int register_next(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *module) {
    bool guarded = strverscmp(gnu_get_libc_version(), "2.36") >= 0;
    uint64_t signals = os_defer_signals();
    if (guarded)
        lock_acquire(&registering);
    int error = NEXT(__register_atfork)(prepare, parent, child, module);
    if (guarded)
        lock_release(&registering);
    os_restore_signals(signals);
    return error;
}

// No handler may fork again while these locks are held.
static uint64_t signals_before_fork;

static void before_fork(void) {
    helpers_make_way();
    uint64_t signals = os_defer_signals();
    stdio_lock_list();
    lock_acquire(&registering);
    signals_before_fork = signals;
    collector_before_fork();
    shared_pages_before_fork();
    late_load_before_fork();
}

static void after_fork(bool in_child) {
    uint64_t signals = signals_before_fork;
    late_load_after_fork(in_child);
    lock_release(&registering);
    stdio_unlock_list(in_child);
    os_restore_signals(signals);
}

static void after_fork_in_parent(void) {
    collector_after_fork_in_parent();
    after_fork(false);
}

static void after_fork_in_child(void) {
    kept_files_after_fork();
    shared_pages_after_fork_in_child();
    collector_after_fork_in_child();
    after_fork(true);
}

void shim_register_fork_handlers(void) {
    static bool registered;
    if (!shim_start() || __atomic_exchange_n(&registered, true, __ATOMIC_ACQ_REL))
        return;
    register_next(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}

// Other libraries' constructors run before ours.
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *module) {
    shim_register_fork_handlers();
    return register_next(prepare, parent, child, module);
}
