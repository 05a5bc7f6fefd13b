// The hash table. Entries lie in the order in which they were added, so a walk reads memory in order; and the young
// ones, added since table_tidy last promoted them, are all at the end.
//
// An entry is a struct that begins with its key: a word-aligned address, for table_find and table_put. Entries that are
// known by anything else begin with its table_hash, and are found with TABLE_SEARCH and added with table_add.
#ifndef GLEANER_BASE_TABLE_H
#define GLEANER_BASE_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Set in the key of an entry that has been removed. It stays in its chain until the table is compacted.
enum { KEY_REMOVED = 1 };

enum table_storage {
    STORAGE_PRIVATE, // no root
    STORAGE_SHARED,  // the same, and a body that is outgrown stays, so TABLE_SEARCH needs no lock
    STORAGE_ROOT,    // an ordinary mapping: entries keep alive what they point to
};

//   - used <= capacity, which is a power of two.
//   - A chain holds indices plus one, falling, and ends with 0.
struct table_body {
    size_t capacity, used;
    uint32_t *heads, *next; // `capacity` of each, after the entries
    _Alignas(64) char entries[];
};

// One thread changes it at a time.
//   - old <= used. `count` of the `used` are not removed.
//   - With table_put, only the first entry in a chain with a key can be present.
//   - Entries move only in table_put, table_add and table_tidy, so a walk may remove as it goes.
//   - Unless it is private, table_add takes effect by one store: a fork at any instant finds the table whole.
struct table {
    size_t entry_bytes;
    enum table_storage storage;
    struct table_body *body; // NULL until the first entry
    size_t old, count;
};

#define TABLE_OF(type)                                                                                                 \
    { .entry_bytes = sizeof(type) }

void *table_find(const struct table *table, uintptr_t key);
// Finds or adds an entry, and makes it young. A new one is zero but for its key. NULL if there is no memory.
void *table_put(struct table *table, uintptr_t key);
// Adds a copy of the entry, whatever others have its key. NULL if there is no memory.
void *table_add(struct table *table, const void *entry);
void table_clear(struct table *table);
// Closes the gaps, if that is worth it. After a minor collection it touches only the young, and makes them old.
void table_tidy(struct table *table, bool after_minor);

// 2^64 over the golden ratio, which spreads consecutive numbers evenly (Fibonacci hashing).
#define GOLDEN_MULTIPLIER 0x9e3779b97f4a7c15

// A key for two words. It is too small to be taken for a pointer into the heap.
static inline uintptr_t table_hash(uint64_t one, uint64_t other) {
    return ((one * GOLDEN_MULTIPLIER + other) * GOLDEN_MULTIPLIER >> 32) & -sizeof(uintptr_t);
}

static inline void table_remove(struct table *table, void *entry) {
    *(uintptr_t *)entry |= KEY_REMOVED;
    table->count--;
}

static inline uintptr_t *table_at(const struct table *table, size_t index) {
    return (uintptr_t *)(table->body->entries + index * table->entry_bytes);
}

// Pages are scattered, but the words of one page get neighbouring chains, since they tend to be used together.
static inline uint32_t *table_chain(const struct table_body *body, uintptr_t key) {
    enum { PAGE_BITS = 12 };
    size_t page = (key >> PAGE_BITS) * GOLDEN_MULTIPLIER >> 32;
    return &body->heads[(page + key / sizeof key) & (body->capacity - 1)];
}

// Sets `entry` to each that is present with the key, the latest first. Leave it by `return`, not `break`.
#define TABLE_SEARCH(entry, table, key)                                                                                \
    for (struct table_body *body_ = __atomic_load_n(&(table)->body, __ATOMIC_ACQUIRE); body_; body_ = NULL)            \
        for (uintptr_t key_ = (key), at_ = __atomic_load_n(table_chain(body_, key_), __ATOMIC_ACQUIRE); at_;           \
             at_ = body_->next[at_ - 1])                                                                               \
            if (*(const uintptr_t *)((entry) = (__typeof__(entry))body_->entries + (at_ - 1)) == key_)

// The first entry that is present from *index on, or NULL. Moves *index past it.
static inline void *table_next(const struct table *table, size_t *index) {
    while (table->body && *index < table->body->used) {
        uintptr_t *key = table_at(table, (*index)++);
        if (!(*key & KEY_REMOVED))
            return key;
    }
    return NULL;
}

#define TABLE_EACH(type, entry, table, young_only)                                                                     \
    for (size_t cursor = (young_only) ? (table)->old : 0, once = 1; once; once = 0)                                    \
        for (type * (entry); ((entry) = table_next(table, &cursor));) // NOLINT(bugprone-macro-parentheses)

#endif
