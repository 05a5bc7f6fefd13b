#include "libgc/table.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/meta.h"
#include "platform/arch/cpu.h"

#include <string.h>

// A table starts this big, and never shrinks below it, so that a few entries that come and go cause no rebuilding.
enum { LEAST_CAPACITY = 64 };
// 2^64 over the golden ratio, which spreads consecutive numbers evenly (Fibonacci hashing).
#define GOLDEN_MULTIPLIER 0x9e3779b97f4a7c15

// Pages are scattered, but the words of one page get neighbouring chains, since they tend to be used together.
static uint32_t *head_of(const struct table *table, uintptr_t key) {
    size_t page = (key >> PAGE_SHIFT) * GOLDEN_MULTIPLIER >> 32;
    return &table->heads[(page + key / sizeof key) & (table->capacity - 1)];
}

// The index, plus one, of the latest entry with the key, present or removed; 0 if there is none.
static size_t latest(const struct table *table, uintptr_t key) {
    size_t at = table->capacity ? *head_of(table, key) : 0;
    while (at && (*table_at(table, at - 1) & ~(uintptr_t)KEY_REMOVED) != key)
        at = table->next[at - 1];
    return at;
}

void *table_find(const struct table *table, uintptr_t key) {
    size_t at = latest(table, key);
    return at && *table_at(table, at - 1) == key ? table_at(table, at - 1) : NULL;
}

static uintptr_t *append(struct table *table, uintptr_t key) {
    ASSERT(table->used < table->capacity && !(key & KEY_REMOVED));
    uint32_t *head = head_of(table, key);
    table->next[table->used] = *head;
    *head = (uint32_t)++table->used;
    return table_at(table, table->used - 1);
}

// Word by word: entries are too short for memcpy to pay.
static void copy_entry(const struct table *table, uintptr_t *to, const uintptr_t *from) {
    for (size_t i = 0; i < table->entry_bytes / sizeof *to; i++)
        to[i] = RELAXED_LOAD(from[i]);
}

// Appends the present entries among source's [begin, end). They may lie in the table's own memory, past `used`.
static void append_all(struct table *table, const struct table *source, size_t begin, size_t end) {
    for (size_t index = begin; index < end; index++) {
        const uintptr_t *entry = table_at(source, index);
        if (!(*entry & KEY_REMOVED))
            copy_entry(table, append(table, *entry), entry);
    }
}

static size_t bytes_for(const struct table *table, size_t capacity) {
    return capacity * (table->entry_bytes + sizeof *table->heads + sizeof *table->next);
}

static bool rebuild(struct table *table, size_t capacity) {
    struct table before = *table;
    if (capacity == before.capacity) {
        memset(table->heads, 0, capacity * sizeof *table->heads);
    } else {
        char *memory = capacity <= UINT32_MAX ? meta_allocate(bytes_for(table, capacity)) : NULL;
        if (!memory)
            return false;
        table->entries = memory;
        table->heads = (uint32_t *)(memory + capacity * table->entry_bytes);
        table->next = table->heads + capacity;
        table->capacity = capacity;
    }
    table->used = 0;
    append_all(table, &before, 0, before.old);
    table->old = table->used;
    append_all(table, &before, before.old, before.used);
    if (before.entries != table->entries)
        table_clear(&before);
    return true;
}

void *table_put(struct table *table, uintptr_t key) {
    if (table->used == table->capacity) {
        // Closing the gaps is enough if it frees a quarter of the room, which pays for the pass.
        bool crowded = 4 * table->count >= 3 * table->capacity;
        if (!rebuild(table, crowded ? max_size(2 * table->capacity, LEAST_CAPACITY) : table->capacity))
            return NULL;
    }
    size_t at = latest(table, key);
    uintptr_t *found = at ? table_at(table, at - 1) : NULL;
    uintptr_t *entry = found && at > table->old ? found : append(table, key);
    if (!found || *found != key) {
        for (size_t i = 1; i < table->entry_bytes / sizeof *entry; i++)
            RELAXED_STORE(entry[i], 0);
        *entry = key;
        table->count++;
    } else if (entry != found) {
        copy_entry(table, entry, found);
        *found |= KEY_REMOVED;
    }
    return entry;
}

void table_clear(struct table *table) {
    if (table->entries)
        meta_free(table->entries, bytes_for(table, table->capacity));
    *table = (struct table){.entry_bytes = table->entry_bytes};
}

// The young are at the front of their chains, so taking them off in reverse leaves the old as they were.
static void promote_young(struct table *table) {
    size_t end = table->used;
    for (; table->used > table->old; table->used--)
        *head_of(table, *table_at(table, table->used - 1)) = table->next[table->used - 1];
    append_all(table, table, table->old, end);
    table->old = table->used;
}

// It shrinks when seven eighths are unused, far enough from growing again, and closes gaps when they outnumber entries.
void table_tidy(struct table *table, bool after_minor) {
    ASSERT(table->old <= table->used && table->count <= table->used && table->used <= table->capacity);
    if (after_minor)
        promote_young(table);
    else if (table->capacity > LEAST_CAPACITY && 8 * table->used < table->capacity)
        rebuild(table, table->capacity / 2);
    else if (2 * table->count < table->used)
        rebuild(table, table->capacity);
}
