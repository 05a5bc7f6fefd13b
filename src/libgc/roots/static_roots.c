#include "libgc/roots/static_roots.h"

#include "base/assert.h"
#include "base/table.h"
#include "libgc/list.h"
#include "libgc/messages.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "platform/elf/segments.h"

#include <string.h>

enum { WORD = sizeof(void *) };

// Whole words.
struct range {
    uintptr_t low, high;
};

// Under the lock. Added ranges may overlap, but no two begin together. Exclusions are in order, and never touch.
static struct table added = TABLE_OF(struct range);
static struct list excluded;
static size_t marked_bytes;

// The first exclusion that ends at or after the address.
static size_t exclusion_from(uintptr_t address) {
    const struct range *holes = excluded.items;
    size_t first = 0;
    for (size_t end = excluded.count; first < end;) {
        size_t middle = (first + end) / 2;
        if (holes[middle].high < address)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

static const char *mark_words(struct marker *marker, uintptr_t low, uintptr_t high) {
    mark_range(marker, (void *)low, (void *)high);
    return NULL;
}

// Of a big array, incremental mode need only look at the pages that were written.
static const char *mark_private_words(struct marker *marker, uintptr_t low, uintptr_t high) {
    uintptr_t first = round_up(low, PAGE_BYTES), last = round_down(high, PAGE_BYTES);
    if (first >= last || !mark_big_root(marker, first, last, mark_words))
        return mark_words(marker, low, high);
    mark_words(marker, low, first);
    return mark_words(marker, last, high);
}

static void mark_around_holes(struct marker *marker, uintptr_t low, uintptr_t high, root_scanner *mark) {
    const struct range *holes = excluded.items;
    marked_bytes += high - low;
    for (size_t i = exclusion_from(low); i < excluded.count && holes[i].low < high; i++) {
        ASSERT(holes[i].low < holes[i].high && (i == 0 || holes[i - 1].high < holes[i].low));
        if (low < holes[i].low)
            mark(marker, low, holes[i].low);
        marked_bytes -= min_size(holes[i].high, high) - max_size(holes[i].low, low);
        low = holes[i].high;
    }
    if (low < high)
        mark(marker, low, high);
}

static bool is_wanted(const char *library, uintptr_t begin, uintptr_t end) {
    return !GC_no_dls && (!settings.has_static_roots || settings.has_static_roots(library, (void *)begin, end - begin));
}

static void mark_segment(const char *library, uintptr_t begin, uintptr_t end, void *marker) {
    if (is_wanted(library, begin, end))
        mark_around_holes(marker, round_up(begin, WORD), round_down(end, WORD), mark_private_words);
}

size_t static_roots_bytes(void) {
    return marked_bytes;
}

void static_roots_mark(struct marker *marker) {
    marked_bytes = 0;
    if (!GC_no_dls)
        segments_each(mark_segment, marker);
    TABLE_EACH (struct range, range, &added, false)
        mark_around_holes(marker, range->low, range->high, mark_words);
}

void GC_add_roots(void *low, void *high) {
    struct range words = {round_up((uintptr_t)low, WORD), round_down((uintptr_t)high, WORD)};
    if (!words.low || words.low >= words.high)
        return;
    libgc_lock();
    struct range *range = table_put(&added, words.low);
    if (!range)
        message_abort("there is no memory to record a root");
    range->high = max_size(range->high, words.high);
    gc_unlock();
}

static void remove_if_within(struct range *range, uintptr_t low, uintptr_t high) {
    if (range && low <= range->low && range->high <= high)
        table_remove(&added, range);
}

void GC_remove_roots(void *low, void *high) {
    uintptr_t begin = round_up((uintptr_t)low, WORD), end = (uintptr_t)high;
    gc_lock();
    // Some programs add and remove single words all the time.
    if (added.body && end - begin < added.body->used) {
        for (uintptr_t word = begin; word < end; word += WORD)
            remove_if_within(table_find(&added, word), begin, end);
    } else {
        TABLE_EACH (struct range, range, &added, false)
            remove_if_within(range, begin, end);
    }
    table_tidy(&added, false);
    gc_unlock();
}

void GC_clear_roots(void) {
    libgc_lock();
    table_clear(&added);
    gc_unlock();
}

void GC_exclude_static_roots(void *low, void *high) {
    struct range hole = {round_down((uintptr_t)low, WORD), round_up((uintptr_t)high, WORD)};
    if (low >= high)
        return;
    gc_lock();
    size_t first = exclusion_from(hole.low), end = first, count = excluded.count;
    // Without memory for the record, the range just stays a root.
    if (list_push(&excluded, sizeof hole)) {
        struct range *holes = excluded.items;
        for (; end < count && holes[end].low <= hole.high; end++)
            hole = (struct range){min_size(hole.low, holes[end].low), max_size(hole.high, holes[end].high)};
        memmove(&holes[first + 1], &holes[end], (count - end) * sizeof hole);
        holes[first] = hole;
        excluded.count = first + 1 + count - end;
    }
    gc_unlock();
}

void GC_clear_exclusion_table(void) {
    gc_lock();
    list_clear(&excluded);
    gc_unlock();
}

// Clears the address once it is found.
static void look_for(const char *library, uintptr_t begin, uintptr_t end, void *context) {
    uintptr_t *address = context;
    if (begin <= *address && *address < end && is_wanted(library, begin, end))
        *address = 0;
}

int GC_is_tmp_root(void *address) {
    uintptr_t sought = (uintptr_t)address;
    segments_each(look_for, &sought);
    return address && !sought;
}

static void print_segment(const char *library, uintptr_t begin, uintptr_t end, void *out) {
    if (is_wanted(library, begin, end))
        print(out, "root %p-%p in %s\n", (void *)begin, (void *)end, *library ? library : "the program");
}

void static_roots_print(struct printer *out) {
    segments_each(print_segment, out);
    TABLE_EACH (struct range, range, &added, false)
        print(out, "root %p-%p added\n", (void *)range->low, (void *)range->high);
    for (const struct range *holes = excluded.items, *hole = holes; hole < holes + excluded.count; hole++)
        print(out, "excluded %p-%p\n", (void *)hole->low, (void *)hole->high);
}
