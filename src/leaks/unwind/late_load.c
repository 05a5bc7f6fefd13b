#include "leaks/unwind/late_load.h"

#include "leaks/unwind/images.h"
#include "platform/arch/cpu.h"
#include "platform/arch/stack_switch.h"
#include "platform/elf/symbol_table.h"
#include "platform/elf/symbols.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>

// Several times what the loader uses.
enum { LOADER_STACK_BYTES = 256 << 10 };

static const char *forbidden_because;
static bool holds_loader; // during a fork

void late_load_forbid(void) {
    RELAXED_STORE(forbidden_because, "libunwind could not be loaded before the program changed its root");
}

void late_load_before_fork(void) {
    holds_loader = images_try_lock_loading();
}

void late_load_after_fork(bool in_child) {
    if (in_child && !holds_loader)
        forbidden_because = "it was forked while a library was being loaded, so libunwind cannot safely be";
    else if (!in_child && holds_loader)
        images_unlock_loading();
}

static int find_libc_storage(struct dl_phdr_info *info, size_t size, void *storage) {
    (void)size;
    *(char **)storage = info->dlpi_tls_data;
    return info->dlpi_addr == module_libc()->l_addr;
}

// glibc has an entry for its own use that leaves dlerror alone. From 2.34 on that is hidden, and the thread's variable
// behind dlerror is exported instead.
static void *open_unseen(const char *name) {
    void *(*open_for_libc)(const char *, int) = module_symbol(module_libc(), "__libc_dlopen_mode");
    if (open_for_libc)
        return open_for_libc(name, RTLD_NOW | RTLD_LOCAL);
    const Elf64_Sym *variable = symbol_default_version(module_libc(), "__libc_dlerror_result");
    char *storage = NULL;
    if (!variable || !dl_iterate_phdr(find_libc_storage, &storage) || !storage)
        return NULL;
    void **message = (void **)(storage + variable->st_value), *programs = *message;
    *message = NULL;
    void *handle = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    *message = programs;
    return handle;
}

struct errand {
    const char *name;
    void *handle;
};

static void run_errand(void *argument, uintptr_t left) {
    (void)left;
    struct errand *errand = argument;
    errand->handle = open_unseen(errand->name);
}

// Another allocator may have called us with its lock held, and the loader would call it again.
static bool malloc_is_ours(void) {
    for (const struct link_map *module = module_first(); module && module != module_own(); module = module->l_next)
        if (module_symbol(module, "malloc"))
            return false;
    return true;
}

static const char *find_obstacle(void) {
    if (RELAXED_LOAD(forbidden_because))
        return RELAXED_LOAD(forbidden_because);
    if (filter_is_programs_own())
        return "the program has a seccomp filter of its own, which might punish the loading of libunwind";
    return malloc_is_ours() ? NULL : "the program has a malloc of its own";
}

// A process that has run out may have one again later, whereas a load that fails is not tried again.
static bool has_free_descriptor(void) {
    long probe = SYS_CALL(SYS_openat, AT_FDCWD, "/", O_PATH | O_CLOEXEC);
    if (probe >= 0)
        os_close((int)probe);
    return probe != -EMFILE && probe != -ENFILE;
}

// The stack is a plain mapping, and so a root: the loader allocates, which may start a collection.
struct late_load late_load(const char *name) {
    const char *obstacle = find_obstacle();
    if (obstacle || memory_is_parents() || !has_free_descriptor() || !images_try_lock_idle_loader())
        return (struct late_load){.obstacle = obstacle};
    struct errand errand = {.name = name};
    char *stack = memory_map(LOADER_STACK_BYTES);
    if (stack) {
        int program_errno = errno;
        uint64_t signals = os_defer_signals();
        stack_switch(&errand, run_errand, stack + LOADER_STACK_BYTES);
        os_restore_signals(signals);
        errno = program_errno;
        memory_unmap((uintptr_t)stack, LOADER_STACK_BYTES);
    }
    images_unlock_idle_loader();
    return (struct late_load){errand.handle, stack && !errand.handle ? "libunwind could not be loaded" : NULL};
}
