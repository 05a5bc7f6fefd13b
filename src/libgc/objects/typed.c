#include "libgc/objects/typed.h"

#include "base/meta.h"
#include "libgc/objects/allocate.h"
#include "libgc/start.h"

// A layout too long for a descriptor, whose environment is then this record's address. It is never freed.
struct long_bitmap {
    size_t words;
    GC_word bits[];
};

// At the end of a typed array's slot.
struct array_tail {
    GC_descr element;
    size_t element_bytes, count;
    GC_word descriptor;
};

static unsigned typed_kind; // 0 until it is first wanted

static struct GC_ms_entry *mark_long_bitmap(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                            GC_word environment) {
    (void)limit;
    const struct long_bitmap *bitmap = (const struct long_bitmap *)environment;
    struct object slot;
    heap_find(object, &slot);
    size_t words = min_size(bitmap->words, (GC_word *)(slot.start + slot.size) - object);
    for (size_t word = 0; word < words; word++)
        if (GC_get_bit(bitmap->bits, word))
            mark_word(marker_of(top), object[word]);
    return top;
}

static struct array_tail *tail_of(void *array) {
    return (struct array_tail *)((char *)array + GC_size(array)) - 1;
}

static struct GC_ms_entry *mark_array(GC_word *array, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                      GC_word environment) {
    (void)limit, (void)environment;
    const struct array_tail *tail = tail_of(array);
    for (size_t i = 0; i < tail->count; i++)
        kind_trace(marker_of(top), (char *)array + i * tail->element_bytes, tail->element_bytes, tail->element);
    return top;
}

static NOINLINE unsigned make_kind(void) {
    libgc_lock();
    if (!typed_kind) {
        kind_set_procedure(PROC_LONG_BITMAP, mark_long_bitmap);
        kind_set_procedure(PROC_ARRAY, mark_array);
        unsigned kind = kind_add(-sizeof(GC_word) | GC_DS_PER_OBJECT, true, true);
        __atomic_store_n(&typed_kind, kind, __ATOMIC_RELEASE);
    }
    gc_unlock();
    return typed_kind;
}

void *typed_allocate(size_t bytes, GC_word descriptor) {
    unsigned kind = __atomic_load_n(&typed_kind, __ATOMIC_ACQUIRE);
    // The descriptor's word serves as the spare byte too.
    size_t size = add_sizes(bytes, sizeof descriptor);
    char *object = allocate_or_null(size, GRANULE, LIKELY(kind) ? kind : make_kind());
    struct object slot;
    if (object && heap_find(object, &slot))
        ((GC_word *)(object + slot.size))[-1] = descriptor;
    return object;
}

static GC_descr describe_at_length(const GC_word *bitmap, size_t words) {
    libgc_ensure_started();
    size_t bytes = round_up(words, GC_WORDSZ) / 8;
    struct long_bitmap *copy = meta_allocate(sizeof *copy + bytes);
    if (!copy)
        return words * sizeof(GC_word);
    copy->words = words;
    memcpy(copy->bits, bitmap, bytes);
    return GC_MAKE_PROC(PROC_LONG_BITMAP, (GC_word)copy);
}

GC_descr GC_make_descriptor(const GC_word *bitmap, size_t words) {
    while (words > 0 && !GC_get_bit(bitmap, words - 1))
        words--;
    size_t leading = 0;
    while (leading < words && GC_get_bit(bitmap, leading))
        leading++;
    if (leading == words)
        return words * sizeof(GC_word) | GC_DS_LENGTH;
    if (words > BITMAP_WORDS)
        return describe_at_length(bitmap, words);
    GC_descr descriptor = GC_DS_BITMAP;
    for (size_t word = 0; word < words; word++)
        descriptor |= GC_get_bit(bitmap, word) << (63 - word);
    return descriptor;
}

void *GC_malloc_explicitly_typed(size_t bytes, GC_descr layout) {
    void *object = typed_allocate(bytes, layout);
    return object ? object : GC_oom_fn(bytes);
}

void *GC_malloc_explicitly_typed_ignore_off_page(size_t bytes, GC_descr layout) {
    return GC_malloc_explicitly_typed(bytes, layout);
}

void *GC_calloc_explicitly_typed(size_t count, size_t element_bytes, GC_descr element_layout) {
    size_t bytes;
    if (__builtin_mul_overflow(count, element_bytes, &bytes))
        return GC_oom_fn(SIZE_MAX);
    if (element_layout == 0 || bytes == 0)
        return GC_malloc_explicitly_typed(bytes, 0);
    if (element_layout == element_bytes && element_bytes % sizeof(GC_word) == 0)
        return GC_malloc(bytes);
    void *array =
        typed_allocate(add_sizes(bytes, offsetof(struct array_tail, descriptor)), GC_MAKE_PROC(PROC_ARRAY, 0));
    if (!array)
        return GC_oom_fn(bytes);
    struct array_tail *tail = tail_of(array);
    tail->element = element_layout;
    tail->element_bytes = element_bytes;
    // Last: a collection that sees no elements yet needs neither of the others.
    __atomic_store_n(&tail->count, count, __ATOMIC_RELEASE);
    return array;
}
