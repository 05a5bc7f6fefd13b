#include "libgc/finalization/toggles.h"

#include "libgc/list.h"
#include "libgc/marks.h"
#include "libgc/settings.h"
#include "libgc/start.h"

struct toggle {
    void *object;
    GC_ToggleRefStatus status;
};

static struct list toggles; // under the lock

static void remove_dropped(void) {
    struct toggle *items = toggles.items;
    size_t kept = 0;
    for (size_t i = 0; i < toggles.count; i++)
        if (items[i].status != GC_TOGGLE_REF_DROP)
            items[kept++] = items[i];
    toggles.count = kept;
}

void toggles_ask(void) {
    struct toggle *items = toggles.items;
    for (size_t i = 0; i < toggles.count && settings.toggle; i++)
        items[i].status = settings.toggle(items[i].object);
    remove_dropped();
}

void toggles_mark_strong(struct marker *marker) {
    const struct toggle *items = toggles.items;
    for (size_t i = 0; i < toggles.count; i++)
        if (items[i].status == GC_TOGGLE_REF_STRONG)
            mark_range_interior(marker, &items[i].object, &items[i].object + 1);
}

void toggles_drop_dead(struct marker *marker) {
    struct toggle *items = toggles.items;
    for (size_t i = 0; i < toggles.count; i++)
        if (marks_say_dead(marker, (uintptr_t)items[i].object))
            items[i].status = GC_TOGGLE_REF_DROP;
    remove_dropped();
}

int GC_toggleref_add(void *object, int is_strong) {
    int result = GC_SUCCESS;
    libgc_lock();
    if (settings.toggle) {
        struct toggle *toggle = list_push(&toggles, sizeof *toggle);
        if (toggle)
            *toggle = (struct toggle){object, is_strong ? GC_TOGGLE_REF_STRONG : GC_TOGGLE_REF_WEAK};
        else
            result = GC_NO_MEMORY;
    }
    gc_unlock();
    return result;
}
