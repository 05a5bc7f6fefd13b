#include "libgc/finalization/links.h"

#include "base/table.h"
#include "libgc/marks.h"
#include "libgc/messages.h"
#include "libgc/start.h"

struct link {
    uintptr_t word; // the link's address
    uintptr_t target;
};

// An entry is younger than both its target and the object that its word lies in, so an old entry is of no concern to
// a minor collection.
static struct table short_links = TABLE_OF(struct link), long_links = TABLE_OF(struct link);

// Whether some short link lay in an object that looked dead before finalisers had their say.
static bool holders_in_doubt;

// The program may have freed the object that a link lay in without unregistering it.
static bool is_in_free_memory(uintptr_t word) {
    struct object holder;
    return word - heap.base < heap.span && !(heap_find((void *)word, &holder) && label_is_taken(*holder.label));
}

void links_clear_short(struct marker *marker) {
    holders_in_doubt = false;
    TABLE_EACH (struct link, link, &short_links, mark_is_minor(marker)) {
        if (marks_say_dead(marker, link->target)) {
            if (!is_in_free_memory(link->word))
                *(void **)link->word = NULL;
            table_remove(&short_links, link);
        } else if (!holders_in_doubt) {
            holders_in_doubt = marks_say_dead(marker, link->word);
        }
    }
}

void links_clear_long(struct marker *marker) {
    bool minor = mark_is_minor(marker);
    if (holders_in_doubt)
        TABLE_EACH (struct link, link, &short_links, minor)
            if (marks_say_dead(marker, link->word))
                table_remove(&short_links, link);
    TABLE_EACH (struct link, link, &long_links, minor) {
        if (marks_say_dead(marker, link->word)) {
            table_remove(&long_links, link);
        } else if (marks_say_dead(marker, link->target)) {
            *(void **)link->word = NULL;
            table_remove(&long_links, link);
        }
    }
    table_tidy(&short_links, minor);
    table_tidy(&long_links, minor);
}

size_t links_count(void) {
    return short_links.count + long_links.count;
}

static uintptr_t checked(void **word) {
    if (!word || (uintptr_t)word % sizeof *word)
        message_abort("a disappearing link must be an aligned word");
    return (uintptr_t)word;
}

static int add(struct table *table, void **word, const void *target) {
    uintptr_t key = checked(word);
    libgc_lock();
    int result = GC_UNIMPLEMENTED;
    if (!GC_find_leak) {
        size_t before = table->count;
        struct link *link = table_put(table, key);
        if (link)
            link->target = (uintptr_t)target;
        result = !link ? GC_NO_MEMORY : table->count == before ? GC_DUPLICATE : GC_SUCCESS;
    }
    gc_unlock();
    return result;
}

static int drop(struct table *table, void **word) {
    gc_lock();
    struct link *link = table_find(table, (uintptr_t)word);
    if (link)
        table_remove(table, link);
    gc_unlock();
    return link != NULL;
}

static int move_locked(struct table *table, uintptr_t from, uintptr_t to) {
    const struct link *old = table_find(table, from);
    if (!old)
        return GC_NOT_FOUND;
    if (from == to)
        return GC_SUCCESS;
    if (table_find(table, to))
        return GC_DUPLICATE;
    uintptr_t target = old->target;
    struct link *link = table_put(table, to);
    if (!link)
        return GC_NO_MEMORY;
    link->target = target;
    table_remove(table, table_find(table, from));
    return GC_SUCCESS;
}

static int move(struct table *table, void **from, void **to) {
    uintptr_t key = checked(to);
    gc_lock();
    int result = move_locked(table, (uintptr_t)from, key);
    gc_unlock();
    return result;
}

int GC_general_register_disappearing_link(void **link, const void *object) {
    return add(&short_links, link, object);
}

int GC_register_disappearing_link(void **link) {
    void *holder = GC_base(link);
    if (!holder)
        message_abort("GC_register_disappearing_link needs a link inside an object");
    return add(&short_links, link, holder);
}

int GC_unregister_disappearing_link(void **link) {
    return drop(&short_links, link);
}

int GC_move_disappearing_link(void **from, void **to) {
    return move(&short_links, from, to);
}

int GC_register_long_link(void **link, const void *object) {
    return add(&long_links, link, object);
}

int GC_unregister_long_link(void **link) {
    return drop(&long_links, link);
}

int GC_move_long_link(void **from, void **to) {
    return move(&long_links, from, to);
}
