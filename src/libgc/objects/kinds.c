#include "libgc/objects/kinds.h"

#include "base/print.h"
#include "heap/size_class.h"
#include "libgc/marks.h"
#include "libgc/messages.h"
#include "libgc/start.h"

// Procedures are given a limit this far above `top`, so that one which compares the two finds room.
enum { APPARENT_ROOM = 1 << 20 };

// Written under the lock, before any object of the kind exists. The permanent twins of a program's kinds take numbers
// from the top down.
static struct layout {
    GC_word descriptor;
    bool add_size;
    uint8_t shown, twin; // no twin yet: 0
    GC_describe_type_fn describe;
} layouts[MAX_KINDS];

unsigned kind_count = BUILT_IN_KINDS;
static unsigned first_twin = MAX_KINDS;

static GC_mark_proc procedures[GC_MAX_MARK_PROCS];
static unsigned procedure_count = GC_RESERVED_MARK_PROCS;
static bool program_has_procedures;

static GC_word descriptor_in(const char *object, GC_word indirection) {
    GC_signed_word offset = (GC_signed_word)(indirection - GC_DS_PER_OBJECT);
    if (offset >= 0)
        return *(const GC_word *)(object + offset);
    const char *table = *(char *const *)object;
    return table ? *(const GC_word *)(table - offset - GC_INDIR_PER_OBJ_BIAS) : 0;
}

static bool is_our_procedure(unsigned index) {
    return PROC_LONG_BITMAP <= index && index <= PROC_REFERENCE;
}

// Ours may run on a marker that lasts for one pause and shares the collecting thread's variables, so they touch none.
static void call_procedure(struct marker *marker, void *object, GC_word descriptor) {
    unsigned index = (descriptor >> GC_DS_TAG_BITS) % GC_MAX_MARK_PROCS;
    GC_word environment = descriptor >> (GC_DS_TAG_BITS + GC_LOG_MAX_MARK_PROCS);
    struct GC_ms_entry *top = (struct GC_ms_entry *)marker, *limit = (void *)((uintptr_t)top + APPARENT_ROOM);
    if (!procedures[index])
        return;
    if (is_our_procedure(index)) {
        procedures[index](object, top, limit, environment);
        return;
    }
    struct marker *outer = marker_in_use;
    marker_in_use = marker;
    procedures[index](object, top, limit, environment);
    marker_in_use = outer;
}

// The core knows of a procedure that is a kind's own descriptor, and then uses only markers that libc knows. It cannot
// see one that objects name for themselves.
bool kinds_hide_a_procedure(void) {
    for (unsigned kind = 0; kind < kind_count; kind++)
        if (heap.kinds[kind].unstable)
            return false;
    return program_has_procedures;
}

void kind_trace(struct marker *marker, void *object, size_t size, GC_word descriptor) {
    if ((descriptor & GC_DS_TAGS) == GC_DS_PER_OBJECT)
        descriptor = descriptor_in(object, descriptor);
    const uintptr_t *words = object;
    switch (descriptor & GC_DS_TAGS) {
    case GC_DS_BITMAP:
        for (uint64_t bits = descriptor - GC_DS_BITMAP; bits; bits &= bits - 1) {
            size_t word = 63 - lowest_bit(bits);
            if (word < size / sizeof *words)
                mark_word(marker, words[word]);
        }
        break;
    case GC_DS_PROC:
        call_procedure(marker, object, descriptor);
        break;
    default: // a length; or a second indirection, for which the whole object is the safe answer
        mark_range(marker, object, (char *)object + ((descriptor & GC_DS_TAGS) ? size : min_size(descriptor, size)));
    }
}

static void trace_by_layout(struct marker *marker, void *object, size_t size, unsigned kind) {
    kind_trace(marker, object, size, layouts[kind].descriptor + (layouts[kind].add_size ? size : 0));
}

void kinds_start(void) {
    heap.kinds[KIND_ATOMIC] = (struct kind){.scan = SCAN_NOTHING};
    heap.kinds[KIND_NORMAL] = (struct kind){.scan = SCAN_WHOLE, .cleared = true};
    heap.kinds[KIND_UNCOLLECTABLE] = (struct kind){.scan = SCAN_WHOLE, .cleared = true, .permanent = true};
    heap.kinds[KIND_ATOMIC_UNCOLLECTABLE] = (struct kind){.scan = SCAN_NOTHING, .permanent = true};
    for (unsigned kind = 0; kind < BUILT_IN_KINDS; kind++) {
        layouts[kind].shown = kind;
        layouts[kind].twin = heap.kinds[kind].scan == SCAN_WHOLE ? KIND_UNCOLLECTABLE : KIND_ATOMIC_UNCOLLECTABLE;
    }
}

static void need_room_for_kind(void) {
    if (kind_count == first_twin)
        message_abort("the program has made more than 32 kinds of object");
}

unsigned kind_add(GC_word descriptor, bool add_size, bool cleared) {
    need_room_for_kind();
    unsigned kind = kind_count;
    enum scan scan = descriptor ? SCAN_TRACED : add_size ? SCAN_WHOLE : SCAN_NOTHING;
    layouts[kind] = (struct layout){.descriptor = descriptor, .add_size = add_size, .shown = kind};
    heap.kinds[kind] = (struct kind){
        .scan = scan,
        // What a slot's last tenant left there must never be taken for a descriptor or a pointer.
        .cleared = cleared || scan != SCAN_NOTHING,
        .unstable = (descriptor & GC_DS_TAGS) == GC_DS_PROC,
        .trace = trace_by_layout,
    };
    __atomic_store_n(&kind_count, kind + 1, __ATOMIC_RELEASE);
    return kind;
}

unsigned kind_made_permanent(unsigned kind) {
    libgc_lock();
    if (!layouts[kind].twin) {
        need_room_for_kind();
        unsigned twin = layouts[kind].twin = --first_twin;
        layouts[twin] = layouts[kind];
        heap.kinds[twin] = heap.kinds[kind];
        heap.kinds[twin].permanent = true;
    }
    gc_unlock();
    return layouts[kind].twin;
}

unsigned kind_shown(unsigned kind) {
    return layouts[kind].shown;
}

void kind_refuse(void) {
    message_abort("an allocation names a kind that GC_new_kind has not made");
}

void kind_set_procedure(unsigned index, GC_mark_proc procedure) {
    if (index >= GC_MAX_MARK_PROCS)
        message_abort("there can be only 64 mark procedures");
    procedures[index] = procedure;
    program_has_procedures |= procedure && !is_our_procedure(index);
}

void kind_describe(const struct object *object, char text[GC_TYPE_DESCR_LEN + 1]) {
    static const char *const names[] = {"pointer-free", "normal", "uncollectable", "pointer-free uncollectable"};
    unsigned kind = kind_shown(object->block->kind);
    if (layouts[kind].describe)
        layouts[kind].describe(object->start, text);
    else if (kind < BUILT_IN_KINDS)
        print_to(text, GC_TYPE_DESCR_LEN + 1, "%s", names[kind]);
    else
        print_to(text, GC_TYPE_DESCR_LEN + 1, "kind %u", kind);
    text[GC_TYPE_DESCR_LEN] = '\0';
}

void GC_register_describe_type_fn(int kind, GC_describe_type_fn describe) {
    layouts[kind_checked(kind)].describe = describe;
}

// The core keeps the real lists, so every kind can be given the same empty ones. Code that pops from them inline finds
// nothing, and calls the allocator.
static void *empty_lists[MAX_DISPLACEMENT / GRANULE];
void **const GC_objfreelist_ptr = empty_lists, **const GC_aobjfreelist_ptr = empty_lists;
void **const GC_uobjfreelist_ptr = empty_lists, **const GC_auobjfreelist_ptr = empty_lists;

void **GC_new_free_list_inner(void) {
    return empty_lists;
}

void **GC_new_free_list(void) {
    return GC_new_free_list_inner();
}

unsigned GC_new_kind_inner(void **free_list, GC_word descriptor, int add_size, int clear) {
    (void)free_list;
    return kind_add(descriptor, add_size, clear);
}

unsigned GC_new_kind(void **free_list, GC_word descriptor, int add_size, int clear) {
    gc_lock();
    unsigned kind = GC_new_kind_inner(free_list, descriptor, add_size, clear);
    gc_unlock();
    return kind;
}

unsigned GC_new_proc_inner(GC_mark_proc procedure) {
    kind_set_procedure(procedure_count, procedure);
    return procedure_count++;
}

unsigned GC_new_proc(GC_mark_proc procedure) {
    gc_lock();
    unsigned index = GC_new_proc_inner(procedure);
    gc_unlock();
    return index;
}
