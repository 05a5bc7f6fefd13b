#include "libgc/finalization/disclaim.h"

#include "libgc/finalization/pressure.h"
#include "libgc/finalization/resurrect.h"
#include "libgc/marks.h"
#include "libgc/objects/allocate.h"
#include "libgc/start.h"

// Under the lock.
static GC_disclaim_proc procedures[MAX_KINDS];
static uint64_t disclaimed_kinds, ordered_kinds;
static struct list gathered;

// Its objects begin with a pointer to their closure. 0 until it is first wanted.
static unsigned finalized_kind;

void disclaim_mark_children(struct marker *marker) {
    resurrect_each_condemned(marker, ordered_kinds, mark_children);
    mark_drain(marker);
}

void disclaim_gather(struct marker *marker) {
    resurrect_condemned(marker, disclaimed_kinds, &gathered);
}

static bool keeps(const struct object *object) {
    marked_in_name_only = object->start;
    bool kept = procedures[object->block->kind](object->start) != 0;
    marked_in_name_only = NULL;
    return kept;
}

void disclaim_gathered(void) {
    resurrect_end(&gathered, keeps);
}

static void set_procedure(unsigned kind, GC_disclaim_proc disclaim, bool ordered) {
    procedures[kind] = disclaim;
    disclaimed_kinds = (disclaimed_kinds & ~bit(kind)) | (disclaim ? bit(kind) : 0);
    ordered_kinds = (ordered_kinds & ~bit(kind)) | (disclaim && ordered ? bit(kind) : 0);
}

void GC_register_disclaim_proc(int kind, GC_disclaim_proc disclaim, int mark_from_all) {
    gc_lock();
    set_procedure(kind_checked(kind), disclaim, mark_from_all);
    gc_unlock();
}

static int run_closure(void *object) {
    const struct GC_finalizer_closure **header = object;
    if (*header)
        (*header)->proc(header + 1, (*header)->cd);
    return 0;
}

void GC_init_finalized_malloc(void) {
    libgc_lock();
    if (!finalized_kind) {
        GC_debug_register_displacement(sizeof(void *));
        unsigned kind = kind_add(GC_DS_LENGTH, true, true);
        set_procedure(kind, run_closure, true);
        __atomic_store_n(&finalized_kind, kind, __ATOMIC_RELEASE);
    }
    gc_unlock();
}

void *GC_finalized_malloc(size_t bytes, const struct GC_finalizer_closure *closure) {
    if (!__atomic_load_n(&finalized_kind, __ATOMIC_ACQUIRE))
        GC_init_finalized_malloc();
    const struct GC_finalizer_closure **header = allocate(add_sizes(bytes, sizeof(void *)), finalized_kind);
    if (!header)
        return NULL;
    *header = closure;
    pressure_note_finalized_object();
    return header + 1;
}
