// Objects whose descriptor is in the class table that their first word points to.
#include "libgc/messages.h"
#include "libgc/objects/allocate.h"
#include "libgc/objects/debug.h"
#include "libgc/settings.h"
#include "libgc/start.h"

int GC_gcj_kind, GC_gcj_debug_kind;

// Objects of a kind that is not precise are scanned whole.
static int add_kind(bool precise, GC_word descriptor) {
    return (int)kind_add(precise ? descriptor : GC_DS_LENGTH, !precise, true);
}

void GC_init_gcj_malloc(int procedure_index, void *procedure) {
    libgc_lock();
    if (!GC_gcj_kind) {
        kind_set_procedure(procedure_index, (GC_mark_proc)procedure);
        GC_word in_table = -(sizeof(GC_word) + GC_INDIR_PER_OBJ_BIAS) | GC_DS_PER_OBJECT;
        GC_gcj_kind = add_kind(!settings.ignore_gcj_info, in_table);
        // A debug object's first word is a guard, which only the program's procedure knows to step over.
        GC_gcj_debug_kind = add_kind(!settings.ignore_gcj_info && procedure, GC_MAKE_PROC(procedure_index, 1));
    }
    gc_unlock();
}

static unsigned ready(int kind) {
    if (!kind)
        message_abort("GC_init_gcj_malloc must come before GC_gcj_malloc");
    return (unsigned)kind;
}

static void *with_table(void **object, void *table) {
    if (object)
        *object = table;
    return object;
}

void *GC_gcj_malloc(size_t bytes, void *table) {
    return with_table(allocate_as(bytes, ready(GC_gcj_kind), true), table);
}

void *GC_gcj_malloc_ignore_off_page(size_t bytes, void *table) {
    return GC_gcj_malloc(bytes, table);
}

void *GC_debug_gcj_malloc(size_t bytes, void *table, const char *file, int line) {
    return with_table(debug_allocate(max_size(bytes, sizeof table), ready(GC_gcj_debug_kind), file, line), table);
}
