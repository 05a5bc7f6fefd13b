#include "libgc/finalization/resurrect.h"

struct walk {
    struct marker *marker;
    void (*visit)(struct marker *marker, const struct object *object);
};

static struct list *gathering; // under the lock

static void visit_if_condemned(const struct object *object, void *context) {
    const struct walk *walk = context;
    if (mark_is_condemned(walk->marker, object))
        walk->visit(walk->marker, object);
}

void resurrect_each_condemned(struct marker *marker, uint64_t kinds,
                              void (*visit)(struct marker *marker, const struct object *object)) {
    if (kinds)
        heap_each_object_of(kinds, visit_if_condemned, &(struct walk){marker, visit});
}

static void list_object(struct marker *marker, const struct object *object) {
    void **item = list_push(gathering, sizeof *item);
    if (item)
        *item = object->start;
    else
        mark_word(marker, (uintptr_t)object->start); // until a collection that has the memory
}

void resurrect_condemned(struct marker *marker, uint64_t kinds, struct list *objects) {
    gathering = objects;
    resurrect_each_condemned(marker, kinds, list_object);
    if (objects->count)
        mark_range(marker, objects->items, (void **)objects->items + objects->count);
    mark_drain(marker);
}

void resurrect_end(struct list *objects, bool (*keeps)(const struct object *object)) {
    void **items = objects->items;
    struct object object;
    // All are asked before any is freed, as one may look at another.
    for (size_t i = 0; i < objects->count; i++)
        if (!heap_find(items[i], &object) || keeps(&object))
            items[i] = NULL;
    for (size_t i = 0; i < objects->count; i++)
        if (heap_find(items[i], &object) && label_is_taken(RELAXED_LOAD(*object.label)))
            heap_free(&object);
    list_clear(objects);
}
