// The pointer checks that GC_DEBUG puts into a program's arithmetic and stores.
#include "base/print.h"
#include "libgc/messages.h"
#include "libgc/start.h"

static void objects_differ(void *pointer, void *other) {
    char reason[96];
    print_to(reason, sizeof reason, "GC_same_obj: %p and %p are not in one object", pointer, other);
    message_abort(reason);
}

static void holds_nothing(void *pointer) {
    char reason[96];
    print_to(reason, sizeof reason, "GC_is_valid_displacement: %p would not keep its object alive", pointer);
    message_abort(reason);
}

static void is_unseen(void *field) {
    char reason[96];
    print_to(reason, sizeof reason, "GC_is_visible: a pointer stored at %p would not be seen", field);
    message_abort(reason);
}

void (*GC_same_obj_print_proc)(void *, void *) = objects_differ;
void (*GC_is_valid_displacement_print_proc)(void *) = holds_nothing;
void (*GC_is_visible_print_proc)(void *) = is_unseen;

void *GC_same_obj(void *pointer, void *other) {
    if (GC_base(pointer) != GC_base(other))
        GC_same_obj_print_proc(pointer, other);
    return pointer;
}

void *GC_is_valid_displacement(void *pointer) {
    const bool *displacements = libgc_policy.pointers.displacements;
    const char *base = GC_base(pointer);
    if (base && displacements && !displacements[min_size((char *)pointer - base, MAX_DISPLACEMENT)])
        GC_is_valid_displacement_print_proc(pointer);
    return pointer;
}

// Memory outside the heap passes, since it may be some thread's stack.
void *GC_is_visible(void *field) {
    bool in_heap = (uintptr_t)field - heap.base < heap.span;
    if ((uintptr_t)field % sizeof(void *) || (in_heap && !GC_base(field)))
        GC_is_visible_print_proc(field);
    return field;
}

void *GC_pre_incr(void **pointer, ptrdiff_t bytes) {
    return *pointer = GC_is_valid_displacement(GC_same_obj((char *)*pointer + bytes, *pointer));
}

void *GC_post_incr(void **pointer, ptrdiff_t bytes) {
    void *before = *pointer;
    GC_pre_incr(pointer, bytes);
    return before;
}

void GC_debug_ptr_store_and_dirty(void *field, const void *value) {
    *(void **)GC_is_visible(field) = GC_is_valid_displacement((void *)value);
}

void GC_debug_change_stubborn(const void *object) {
    (void)object;
}

void GC_debug_end_stubborn_change(const void *object) {
    if (!GC_is_heap_ptr(object))
        message_abort("GC_END_STUBBORN_CHANGE needs an address in an object");
}
