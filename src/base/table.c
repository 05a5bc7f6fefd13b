#include "base/table.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/meta.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"

#include <string.h>

// A table starts this big, and never shrinks below it, so that a few entries that come and go cause no rebuilding.
enum { LEAST_CAPACITY = 64 };

// The index, plus one, of the latest entry with the key, present or removed; 0 if there is none.
static size_t latest(const struct table *table, uintptr_t key) {
    size_t at = table->body ? *table_chain(table->body, key) : 0;
    while (at && (*table_at(table, at - 1) & ~(uintptr_t)KEY_REMOVED) != key)
        at = table->body->next[at - 1];
    return at;
}

void *table_find(const struct table *table, uintptr_t key) {
    size_t at = latest(table, key);
    return at && *table_at(table, at - 1) == key ? table_at(table, at - 1) : NULL;
}

// Puts the entry just past `used` at the front of its chain.
static uintptr_t *link_next(struct table *table, uintptr_t key) {
    struct table_body *body = table->body;
    ASSERT(body->used < body->capacity && !(key & KEY_REMOVED));
    uint32_t *head = table_chain(body, key);
    size_t index = body->used;
    body->next[index] = *head;
    __atomic_store_n(&body->used, index + 1, __ATOMIC_RELEASE);
    __atomic_store_n(head, (uint32_t)index + 1, __ATOMIC_RELEASE);
    return table_at(table, index);
}

// Word by word: entries are too short for memcpy to pay.
static void copy_entry(const struct table *table, uintptr_t *to, const uintptr_t *from) {
    for (size_t i = 0; i < table->entry_bytes / sizeof *to; i++)
        to[i] = RELAXED_LOAD(from[i]);
}

static uintptr_t *append(struct table *table, const uintptr_t *entry) {
    copy_entry(table, table_at(table, table->body->used), entry);
    return link_next(table, *entry);
}

// Appends the present entries among source's [begin, end). They may lie in the table's own body, past `used`.
static void append_all(struct table *table, const struct table *source, size_t begin, size_t end) {
    for (size_t index = begin; index < end; index++)
        if (!(*table_at(source, index) & KEY_REMOVED))
            append(table, table_at(source, index));
}

static size_t bytes_for(const struct table *table, size_t capacity) {
    size_t bytes = sizeof(struct table_body) + capacity * (table->entry_bytes + 2 * sizeof(uint32_t));
    return table->storage == STORAGE_ROOT ? round_up(bytes, PAGE_BYTES) : bytes;
}

static struct table_body *new_body(const struct table *table, size_t capacity) {
    if (capacity > UINT32_MAX)
        return NULL;
    size_t bytes = bytes_for(table, capacity);
    struct table_body *body = table->storage == STORAGE_ROOT ? memory_map(bytes) : meta_allocate(bytes);
    if (body) {
        body->capacity = capacity;
        body->heads = (uint32_t *)(body->entries + capacity * table->entry_bytes);
        body->next = body->heads + capacity;
    }
    return body;
}

static void replace_body(struct table *table, struct table_body *body) {
    struct table_body *old = table->body;
    __atomic_store_n(&table->body, body, __ATOMIC_RELEASE);
    if (old && old != body && table->storage == STORAGE_ROOT)
        memory_unmap((uintptr_t)old, bytes_for(table, old->capacity));
    else if (old && old != body && table->storage == STORAGE_PRIVATE)
        meta_free(old, bytes_for(table, old->capacity));
}

static bool rebuild(struct table *table, size_t capacity) {
    struct table after = *table;
    size_t used = table->body ? table->body->used : 0;
    if (table->body && capacity == table->body->capacity && table->storage == STORAGE_PRIVATE) {
        memset(after.body->heads, 0, capacity * sizeof *after.body->heads);
        after.body->used = 0;
    } else if (!(after.body = new_body(table, capacity))) {
        return false;
    }
    append_all(&after, table, 0, table->old);
    after.old = after.body->used;
    append_all(&after, table, table->old, used);
    table->old = after.old;
    replace_body(table, after.body);
    return true;
}

static bool make_room(struct table *table) {
    if (!table->body)
        return rebuild(table, LEAST_CAPACITY);
    size_t capacity = table->body->capacity;
    // Closing the gaps is enough if it frees a quarter of the room, which pays for the pass.
    return table->body->used < capacity || rebuild(table, 4 * table->count >= 3 * capacity ? 2 * capacity : capacity);
}

void *table_put(struct table *table, uintptr_t key) {
    if (!make_room(table))
        return NULL;
    size_t at = latest(table, key);
    uintptr_t *found = at ? table_at(table, at - 1) : NULL;
    uintptr_t *entry = found && at > table->old ? found : link_next(table, key);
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

void *table_add(struct table *table, const void *entry) {
    if (!make_room(table))
        return NULL;
    table->count++;
    // The caller's struct has members of any type, which only memcpy may read.
    uintptr_t *copy = memcpy(table_at(table, table->body->used), entry, table->entry_bytes);
    return link_next(table, *copy);
}

void table_clear(struct table *table) {
    replace_body(table, NULL);
    table->old = table->count = 0;
}

// The young are at the front of their chains, so taking them off in reverse leaves the old as they were.
static void promote_young(struct table *table) {
    struct table_body *body = table->body;
    size_t end = body->used;
    for (; body->used > table->old; body->used--)
        *table_chain(body, *table_at(table, body->used - 1)) = body->next[body->used - 1];
    append_all(table, table, table->old, end);
    table->old = body->used;
}

// It shrinks when seven eighths are unused, far enough from growing again, and closes gaps when they outnumber entries.
void table_tidy(struct table *table, bool after_minor) {
    const struct table_body *body = table->body;
    if (!body)
        return;
    ASSERT(table->old <= body->used && table->count <= body->used && body->used <= body->capacity);
    if (after_minor)
        promote_young(table);
    else if (body->capacity > LEAST_CAPACITY && 8 * body->used < body->capacity)
        rebuild(table, body->capacity / 2);
    else if (2 * table->count < body->used)
        rebuild(table, body->capacity);
}
