#include "libgc/list.h"

#include "base/meta.h"

#include <string.h>

// Most lists stay within their first size. One that is refilled at each collection keeps its memory, up to a point.
enum { FIRST_BYTES = 1024, KEPT_BYTES = 64 << 10 };

void *list_push(struct list *list, size_t item_bytes) {
    size_t used = list->count * item_bytes;
    if (used + item_bytes > list->bytes) {
        size_t bytes = list->bytes ? 2 * list->bytes : FIRST_BYTES;
        void *items = meta_allocate(bytes);
        if (!items)
            return NULL;
        if (list->items) {
            memcpy(items, list->items, used);
            meta_free(list->items, list->bytes);
        }
        list->items = items;
        list->bytes = bytes;
    }
    list->count++;
    return (char *)list->items + used;
}

void list_clear(struct list *list) {
    list->count = 0;
    if (list->bytes > KEPT_BYTES) {
        meta_free(list->items, list->bytes);
        *list = (struct list){0};
    }
}
