// The collector's state as text. All but GC_dump leave its lock alone, so that a debugger can call them.
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/links.h"
#include "libgc/log.h"
#include "libgc/marks.h"
#include "libgc/objects/kinds.h"
#include "libgc/roots/static_roots.h"
#include "libgc/start.h"

// The objects seen so far in one block.
struct tally {
    struct printer *out;
    const struct block *block;
    unsigned objects;
};

static void print_tally(const struct tally *tally) {
    const struct block *block = tally->block;
    if (block)
        print(tally->out, "block %p: kind %u, %u of %u slots of %zu bytes in use\n", (void *)block->start,
              kind_shown(block->kind), tally->objects, block->slots, block->size);
}

static void count_object(const struct object *object, void *context) {
    struct tally *tally = context;
    if (object->block != tally->block) {
        print_tally(tally);
        *tally = (struct tally){tally->out, object->block, 0};
    }
    tally->objects++;
}

static void print_blocks(struct printer *out) {
    struct tally tally = {.out = out};
    marks_each_object(count_object, &tally);
    print_tally(&tally);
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
