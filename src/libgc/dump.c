// The collector's state as text. All but GC_dump leave its lock alone, so that a debugger can call them.
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/links.h"
#include "libgc/log.h"
#include "libgc/objects/kinds.h"
#include "libgc/roots/static_roots.h"
#include "libgc/start.h"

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
    struct printer out = {.fd = outputs.out};
    print(&out, "***GC Dump %s\n", title ? title : "");
    print(&out, "%lu collections, heap of %zu bytes, %zu free\n", GC_gc_no, GC_get_heap_size(), GC_get_free_bytes());
    static_roots_print(&out);
    print_blocks(&out);
    print_flush(&out);
}

void GC_dump(void) {
    gc_lock();
    GC_dump_named(NULL);
    gc_unlock();
}

void GC_dump_regions(void) {
    struct printer out = {.fd = outputs.out};
    print_blocks(&out);
    print_flush(&out);
}

void GC_dump_finalization(void) {
    struct printer out = {.fd = outputs.out};
    print(&out, "%zu disappearing links\n", links_count());
    finalizers_print(&out);
    print_flush(&out);
}

// bdwgc's lists are linked through the free objects. Here there is none to show.
void GC_print_free_list(int kind, size_t granules) {
    (void)kind, (void)granules;
}
