// dlopen and dlsym. Each must see its caller's return address, which decides $ORIGIN, the run path and the namespace.
#include "allocators.h"
#include "operators.h"
#include "shim.h"

#include "platform/arch/divert.h"
#include "platform/elf/rebinding.h"
#include "platform/elf/symbols.h"

#include <dlfcn.h>

// A deep-bound plugin finds libc before the preload, and so does a foreign function interface that looks a name up in a
// library's handle. They would give our blocks to glibc's free, and go round every wrapper, unless libc's own symbols
// led here too. That costs each process some private pages, so it waits until it is needed.
static void lead_libc_here(void) {
    static bool done;
    if (shim_start() && !__atomic_load_n(&done, __ATOMIC_ACQUIRE) && rebind_libc_exports())
        __atomic_store_n(&done, true, __ATOMIC_RELEASE);
}

static void prepare(int flags) {
    operators_settle();
    if (flags & RTLD_DEEPBIND)
        lead_libc_here();
}

static void *choose_dlopen(const char *file, int flags) {
    (void)file;
    prepare(flags);
    return NEXT_ADDRESS("dlopen");
}
DIVERT(dlopen, choose_dlopen);

static void *choose_dlmopen(Lmid_t space, const char *file, int flags) {
    (void)file;
    prepare(space == LM_ID_BASE ? flags : 0);
    return NEXT_ADDRESS("dlmopen");
}
DIVERT(dlmopen, choose_dlmopen);

static void prepare_lookup(const void *handle, const char *name) {
    allocators_before_lookup(name);
    const struct link_map *own = module_own();
    if (handle != RTLD_DEFAULT && own && module_symbol(own, name))
        lead_libc_here();
}

static void *choose_dlsym(const void *handle, const char *name) {
    prepare_lookup(handle, name);
    return NEXT_ADDRESS("dlsym");
}
DIVERT(dlsym, choose_dlsym);

// Even in the default scope: our symbols have no version, so it passes them by.
static void *choose_dlvsym(const void *handle, const char *name) {
    (void)handle;
    prepare_lookup(RTLD_NEXT, name);
    return NEXT_ADDRESS("dlvsym");
}
DIVERT(dlvsym, choose_dlvsym);
