#include "platform/threads/thread_storage.h"

#include "platform/memory/readable.h"

#include <dlfcn.h>
#include <link.h>

// More than glibc's descriptor of a thread, which lies on the other side of the thread pointer from the variables.
enum { DESCRIPTOR_BYTES = 2560 };
// More room than glibc keeps spare in the static block, unless its tunables ask for more.
enum { SPARE_BYTES = 4096 };
// A table that claims more entries than this has been freed.
enum { MOST_MODULES = 1 << 16 };

// glibc's dynamic thread vector. Entry -1 holds its length, and entry n the block of module n.
struct vector_entry {
    uintptr_t value;
    void *to_free;
};
#define UNALLOCATED UINTPTR_MAX

static size_t static_bytes;

struct walk {
    void (*visit)(struct storage_module module, void *context);
    void *context;
};

static int visit_library(struct dl_phdr_info *library, size_t size, void *argument) {
    (void)size;
    const struct walk *walk = argument;
    for (int i = 0; library->dlpi_tls_modid && i < library->dlpi_phnum; i++)
        if (library->dlpi_phdr[i].p_type == PT_TLS)
            walk->visit((struct storage_module){library->dlpi_tls_modid, library->dlpi_phdr[i].p_memsz}, walk->context);
    return 0;
}

void thread_storage_each_module(void (*visit)(struct storage_module module, void *context), void *context) {
    dl_iterate_phdr(visit_library, &(struct walk){visit, context});
}

static void add_size(struct storage_module module, void *total) {
    *(size_t *)total += module.bytes;
}

void thread_storage_start(void) {
    // A private function of the loader's, which the sanitizers also rely on. A static program does not have it.
    void (*ask)(size_t * bytes, size_t * alignment) = dlsym(RTLD_DEFAULT, "_dl_get_tls_static_info");
    size_t bytes = SPARE_BYTES, alignment;
    if (ask) {
        ask(&bytes, &alignment);
    } else {
        dlerror();
        thread_storage_each_module(add_size, &bytes);
    }
    RELAXED_STORE(static_bytes, bytes);
}

struct thread_storage thread_storage_own(void) {
    uintptr_t pointer = cpu_thread_pointer();
    size_t below = TLS_ABOVE_DESCRIPTOR ? DESCRIPTOR_BYTES : static_bytes;
    size_t above = TLS_ABOVE_DESCRIPTOR ? static_bytes : DESCRIPTOR_BYTES;
    return (struct thread_storage){pointer, readable_start(pointer - below, pointer),
                                   readable_end(pointer, pointer + above)};
}

static const struct vector_entry *vector_of(uintptr_t thread_pointer) {
    return ((const struct vector_entry *const *)thread_pointer)[TLS_ABOVE_DESCRIPTOR ? 0 : 1];
}

// Sets *variable to 0 if it lies in the module's block, and that came from malloc.
static void forget_if_dynamic(struct storage_module module, void *variable) {
    const struct vector_entry *vector = vector_of(cpu_thread_pointer());
    if (module.number <= vector[-1].value && vector[module.number].to_free &&
        *(uintptr_t *)variable - vector[module.number].value < module.bytes)
        *(uintptr_t *)variable = 0;
}

bool thread_storage_is_static(const void *variable) {
    uintptr_t address = (uintptr_t)variable;
    thread_storage_each_module(forget_if_dynamic, &address);
    return address != 0;
}

void thread_storage_claim(void) {
    static THREAD_LOCAL volatile bool claimed;
    claimed = !claimed;
}

bool thread_storage_dynamic(const struct thread_storage *storage, struct storage_module module, uintptr_t *low,
                            uintptr_t *high) {
    const struct vector_entry *vector = vector_of(storage->thread_pointer);
    size_t length = vector[-1].value;
    *low = *high = 0;
    if (length == 0 || length > MOST_MODULES)
        return false;
    uintptr_t block = module.number <= length ? vector[module.number].value : 0;
    if (!block || block == UNALLOCATED || (storage->low <= block && block < storage->high))
        return true;
    // The entry may still be that of an unloaded library with the same number, whose block was smaller.
    *low = block;
    *high = readable_end(block, block + module.bytes);
    return true;
}
