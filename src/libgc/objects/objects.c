// What a program does with an object that it has: measure, resize and free it.
#include "collector/stats.h"
#include "libgc/messages.h"
#include "libgc/objects/allocate.h"
#include "libgc/settings.h"

void *GC_base(void *address) {
    struct object object;
    return heap_find(address, &object) ? object.start : NULL;
}

int GC_is_heap_ptr(const void *address) {
    struct object object;
    return heap_find(address, &object);
}

size_t GC_size(const void *address) {
    struct object object;
    return heap_find(address, &object) ? object.size : 0;
}

int GC_get_kind_and_size(const void *address, size_t *bytes) {
    struct object object;
    if (!heap_find(address, &object))
        message_abort("GC_get_kind_and_size needs an object");
    if (bytes)
        *bytes = object.size;
    return (int)kind_shown(object.block->kind);
}

size_t GC_get_size_map_at(int bytes) {
    if (bytes < 0 || bytes >= MAX_SMALL)
        return (size_t)-1;
    return size_class_bytes(size_class_of(bytes + spare_byte));
}

// Warns unless `address` is the start of an object.
static bool find_to_free(void *address, struct object *object) {
    if (!heap_find(address, object) || object->start != address) {
        __atomic_fetch_add(&stats.invalid_frees, 1, __ATOMIC_RELAXED);
        WARN("Cannot free or resize %p, which is not the start of an object", address);
        return false;
    }
    if (!label_is_taken(RELAXED_LOAD(*object->label))) {
        __atomic_fetch_add(&stats.double_frees, 1, __ATOMIC_RELAXED);
        WARN("Cannot free or resize %p, which is already free", address);
        return false;
    }
    return true;
}

static NOINLINE void free_slowly(void *address) {
    struct object object;
    if (address && find_to_free(address, &object)) {
        traffic.freed[heap.kinds[object.block->kind].permanent] += object.size;
        traffic_flush();
        heap_free(&object);
    }
}

void GC_free(void *object) {
    struct block *unit;
    uint8_t *label = heap_plain_label(object, heap.quick_span, &unit);
    if (UNLIKELY(!label) || !shortcut_admits(0, &shortcut.small_below)) {
        free_slowly(object);
        return;
    }
    QUICK_TRAFFIC.freed[*label == LABEL_PERMANENT] += unit->size;
    arena_free_to_window(QUICK_ARENA, unit, label, object);
}

static bool resize_in_place(struct object *object, size_t request, bool cleared) {
    size_t size = add_sizes(request, spare_byte), old_size = object->size;
    if (size <= old_size && size >= old_size / 2) {
        if (cleared)
            memset(object->start + request, 0, old_size - request);
        return true;
    }
    if (old_size <= MAX_SMALL || settings.pages_executable || !heap_resize(object, size))
        return false;
    heap_find(object->start, object);
    if (object->size > old_size)
        count_allocation(object->size - old_size, object->block->kind);
    else
        traffic.freed[heap.kinds[object->block->kind].permanent] += old_size - object->size;
    size_t kept = min_size(request, old_size);
    if (cleared)
        memset(object->start + kept, 0, object->size - kept);
    return true;
}

void *GC_realloc(void *address, size_t bytes) {
    if (!address)
        return GC_malloc(bytes);
    if (bytes == 0) {
        GC_free(address);
        return NULL;
    }
    struct object object;
    if (!find_to_free(address, &object))
        return NULL;
    unsigned kind = object.block->kind;
    if (resize_in_place(&object, bytes, heap.kinds[kind].cleared))
        return address;
    void *moved = allocate(bytes, kind);
    if (moved) {
        memcpy(moved, address, min_size(bytes, object.size));
        GC_free(address);
    }
    return moved;
}

void GC_change_stubborn(const void *object) {
    (void)object;
}

void GC_end_stubborn_change(const void *object) {
    (void)object;
}

void GC_ptr_store_and_dirty(void *field, const void *value) {
    *(const void **)field = value;
}

void GC_noop1(GC_word value) {
    GC_reachable_here(value);
}
