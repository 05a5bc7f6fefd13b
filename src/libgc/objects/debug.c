#include "libgc/objects/debug.h"

#include "base/table.h"
#include "libgc/log.h"
#include "libgc/marks.h"
#include "libgc/objects/allocate.h"
#include "libgc/start.h"

#include <wchar.h>

// A slot holds the header, the program's bytes and the trailer. Both guards are filled with a byte that is in no
// address.
enum { HEADER_BYTES = 32, TRAILER_BYTES = 8, GUARD_BYTE = 0xfd };

// Out of line, where the overrun that it is to explain cannot reach it.
struct origin {
    uintptr_t base;
    size_t bytes;
    const char *file;
    long line;
};

static struct table origins = TABLE_OF(struct origin); // under the lock
static bool damage_seen;                               // likewise

size_t GC_debug_header_size = HEADER_BYTES;

size_t GC_get_debug_header_size(void) {
    return HEADER_BYTES;
}

void GC_debug_register_displacement(size_t offset) {
    GC_register_displacement(offset);
    GC_register_displacement(HEADER_BYTES + offset);
}

static void write_guards(const struct origin *origin) {
    memset((char *)origin->base, GUARD_BYTE, HEADER_BYTES);
    memset((char *)origin->base + HEADER_BYTES + origin->bytes, GUARD_BYTE, TRAILER_BYTES);
}

static bool is_intact(uintptr_t guard, size_t bytes) {
    while (bytes > 0 && ((const uint8_t *)guard)[bytes - 1] == GUARD_BYTE)
        bytes--;
    return bytes == 0;
}

void debug_describe(struct printer *out, const struct object *object) {
    char type[GC_TYPE_DESCR_LEN + 1];
    kind_describe(object, type);
    const struct origin *origin = table_find(&origins, (uintptr_t)object->start);
    if (origin)
        print(out, "%p (%s:%ld, sz= %zu, %s)\n", (void *)(object->start + HEADER_BYTES), origin->file, origin->line,
              origin->bytes, type);
    else
        print(out, "%p (at most %zu bytes, %s)\n", (void *)object->start, object->size, type);
}

static void check_guards(struct origin *origin) {
    struct object object;
    if (!heap_find((void *)origin->base, &object) || !label_is_taken(RELAXED_LOAD(*object.label)) ||
        (uintptr_t)object.start != origin->base || object.size < HEADER_BYTES + origin->bytes + TRAILER_BYTES)
        return; // its base was given to GC_free
    bool before = !is_intact(origin->base, HEADER_BYTES);
    if (!before && is_intact(origin->base + HEADER_BYTES + origin->bytes, TRAILER_BYTES))
        return;
    struct printer out = {.fd = outputs.error};
    print(&out, "gleaner: smashed guard: the program wrote %s ", before ? "before the start of" : "past the end of");
    debug_describe(&out, &object);
    print_flush(&out);
    write_guards(origin);
    damage_seen = true;
}

bool debug_has_seen_damage(void) {
    return damage_seen;
}

void debug_check_guards(void) {
    TABLE_EACH (struct origin, origin, &origins, false)
        check_guards(origin);
}

void debug_drop_dead(struct marker *marker) {
    TABLE_EACH (struct origin, origin, &origins, mark_is_minor(marker))
        if (marks_say_dead(marker, origin->base))
            table_remove(&origins, origin);
    table_tidy(&origins, mark_is_minor(marker));
}

void debug_forget(const struct object *object) {
    struct origin *origin = table_find(&origins, (uintptr_t)object->start);
    if (origin) {
        check_guards(origin);
        table_remove(&origins, origin);
    }
}

void *debug_allocate(size_t bytes, unsigned kind, const char *file, int line) {
    GC_register_displacement(HEADER_BYTES);
    char *base = allocate_or_null(add_sizes(bytes, HEADER_BYTES + TRAILER_BYTES), GRANULE, kind);
    if (!base)
        return GC_oom_fn(bytes);
    struct origin new = {(uintptr_t)base, bytes, file ? file : "unknown", line};
    write_guards(&new);
    gc_lock();
    struct origin *origin = table_put(&origins, new.base);
    if (origin)
        *origin = new;
    gc_unlock();
    return origin ? base + HEADER_BYTES : GC_oom_fn(bytes);
}

// The size that was asked for, if `address` is a debug object's pointer.
static bool find_debug_object(void *address, struct object *object, size_t *bytes) {
    if (!heap_find(address, object) || object->start + HEADER_BYTES != address)
        return false;
    gc_lock();
    const struct origin *origin = table_find(&origins, (uintptr_t)object->start);
    *bytes = origin ? origin->bytes : 0;
    gc_unlock();
    return origin != NULL;
}

// Anything but a debug object goes to the plain call, which frees it or says what is wrong with it.
void GC_debug_free(void *address) {
    struct object object;
    if (heap_find(address, &object) && object.start + HEADER_BYTES == address) {
        gc_lock();
        if (table_find(&origins, (uintptr_t)object.start) || !label_is_taken(RELAXED_LOAD(*object.label)))
            address = object.start;
        debug_forget(&object);
        gc_unlock();
    }
    GC_free(address);
}

void *GC_debug_realloc(void *address, size_t bytes, const char *file, int line) {
    struct object object;
    size_t old_bytes;
    if (!address)
        return debug_allocate(bytes, KIND_NORMAL, file, line);
    if (!find_debug_object(address, &object, &old_bytes))
        return GC_realloc(address, bytes);
    void *moved = bytes ? debug_allocate(bytes, object.block->kind, file, line) : NULL;
    if (moved)
        memcpy(moved, address, min_size(bytes, old_bytes));
    if (moved || !bytes)
        GC_debug_free(address);
    return moved;
}

#define ALLOCATOR(name, kind)                                                                                          \
    void *GC_debug_##name(size_t bytes, const char *file, int line) {                                                  \
        return debug_allocate(bytes, kind, file, line);                                                                \
    }

ALLOCATOR(malloc, KIND_NORMAL)
ALLOCATOR(malloc_ignore_off_page, KIND_NORMAL)
ALLOCATOR(malloc_stubborn, KIND_NORMAL)
ALLOCATOR(malloc_atomic, KIND_ATOMIC)
ALLOCATOR(malloc_atomic_ignore_off_page, KIND_ATOMIC)
ALLOCATOR(malloc_uncollectable, KIND_UNCOLLECTABLE)
ALLOCATOR(malloc_atomic_uncollectable, KIND_ATOMIC_UNCOLLECTABLE)

void *GC_debug_generic_or_special_malloc(size_t bytes, int kind, const char *file, int line) {
    return debug_allocate(bytes, kind_checked(kind), file, line);
}

void *GC_debug_malloc_replacement(size_t bytes) {
    return debug_allocate(bytes, KIND_NORMAL, NULL, 0);
}

void *GC_debug_realloc_replacement(void *object, size_t bytes) {
    return GC_debug_realloc(object, bytes, NULL, 0);
}

char *GC_debug_strndup(const char *text, size_t most, const char *file, int line) {
    size_t length = strnlen(text, most);
    return copy_text(debug_allocate(length + 1, KIND_ATOMIC, file, line), text, length, 1);
}

char *GC_debug_strdup(const char *text, const char *file, int line) {
    return text ? GC_debug_strndup(text, SIZE_MAX / 2, file, line) : NULL;
}

wchar_t *GC_debug_wcsdup(const wchar_t *text, const char *file, int line) {
    size_t bytes = wcslen(text) * sizeof *text;
    return copy_text(debug_allocate(bytes + sizeof *text, KIND_ATOMIC, file, line), text, bytes, sizeof *text);
}
