// The collector's state as text. All but GC_dump leave its lock alone, so that a debugger can call them.
#include "heap/arena.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/links.h"
#include "libgc/objects/kinds.h"
#include "libgc/roots/static_roots.h"
#include "libgc/start.h"

#include <unistd.h>

static void print_blocks(struct printer *out) {
    if (!libgc_started)
        return;
    heap_lock_all();
    for (const struct block *block = NULL; (block = heap_next_block(block));) {
        unsigned taken = 0;
        for (unsigned slot = 0; slot < block->slots; slot++)
            taken += label_is_taken(block->labels[slot]);
        print(out, "block %p: kind %u, %u of %u slots of %zu bytes in use\n", (void *)block->start,
              kind_shown(block->kind), taken, block->slots, block->size);
    }
    heap_unlock_all();
}

void GC_dump_named(const char *title) {
    struct printer out = {.fd = STDOUT_FILENO};
    print(&out, "***GC Dump %s\n", title ? title : "");
    print(&out, "%lu collections, heap of %zu bytes, %zu free\n", GC_gc_no, GC_get_heap_size(), GC_get_free_bytes());
    static_roots_print(&out);
    print_blocks(&out);
    print_flush(&out);
}

void GC_dump(void) {
    collector_lock();
    GC_dump_named(NULL);
    collector_unlock();
}

void GC_dump_regions(void) {
    struct printer out = {.fd = STDOUT_FILENO};
    print_blocks(&out);
    print_flush(&out);
}

void GC_dump_finalization(void) {
    struct printer out = {.fd = STDOUT_FILENO};
    print(&out, "%zu disappearing links\n", links_count());
    finalizers_print(&out);
    print_flush(&out);
}

void GC_print_free_list(int kind, size_t granules) {
    struct printer out = {.fd = STDOUT_FILENO};
    const struct free_list *list = free_list_for(min_size(granules, MAX_SMALL / GRANULE) * GRANULE, kind_checked(kind));
    for (uint64_t slots = list->slots; slots; slots &= slots - 1)
        print(&out, "free object %p\n", (void *)(list->start + (size_t)lowest_bit(slots) * list->size));
    print_flush(&out);
}
