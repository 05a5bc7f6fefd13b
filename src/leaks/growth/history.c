#include "leaks/growth/history.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/meta.h"
#include "leaks/depot.h"
#include "platform/arch/cpu.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"

#include <string.h>

// The sizes come just after it.
static struct history *history;
static size_t mapped_bytes;

struct history *history_get(void) {
    return history;
}

struct sizes *history_sizes(void) {
    return history ? (struct sizes *)(history + 1) : NULL;
}

static size_t bytes_for(uint32_t site_count) {
    return sizeof(struct sizes) + ((size_t)site_count + 1) * sizeof(struct site_sizes);
}

bool history_prepare(void) {
    size_t needed = bytes_for(depot_site_count());
    if (sizeof *history + needed <= mapped_bytes)
        return true;
    size_t bytes = round_up(sizeof *history + 2 * needed, PAGE_BYTES);
    struct history *larger = helper_shared_memory(bytes);
    if (!larger)
        return false;
    if (history) {
        memcpy(larger, history, sizeof *history + bytes_for(history_sizes()->site_count));
        memory_unmap((uintptr_t)history, mapped_bytes);
    }
    history = larger;
    mapped_bytes = bytes;
    return true;
}

struct sizes *history_new_sizes(void) {
    struct sizes *sizes = meta_allocate(bytes_for(depot_site_count()));
    if (sizes)
        sizes->site_count = depot_site_count();
    return sizes;
}

void history_free_sizes(struct sizes *sizes) {
    if (sizes)
        meta_free(sizes, bytes_for(sizes->site_count));
}

void history_keep_sizes(const struct sizes *sizes) {
    ASSERT(sizeof *history + bytes_for(sizes->site_count) <= mapped_bytes);
    memcpy(history_sizes(), sizes, bytes_for(sizes->site_count));
}

void history_count_check(const struct moment *moment) {
    // The latest moment gives way to this one unless it fell on the regular spacing.
    if (history->checks && (history->checks - 1) % bit(history->thinnings))
        history->moment_count--;
    if (history->moment_count == MOMENT_LIMIT) {
        for (size_t i = 0; i < MOMENT_LIMIT / 2; i++)
            history->moments[i] = history->moments[2 * i];
        history->moment_count = MOMENT_LIMIT / 2;
        history->thinnings++;
    }
    ASSERT(history->moment_count < MOMENT_LIMIT);
    history->moments[history->moment_count] = *moment;
    history->moment_count++;
    history->checks++;
}

void history_after_fork(void) {
    if (history)
        memory_unmap((uintptr_t)history, mapped_bytes);
    history = NULL;
    mapped_bytes = 0;
}
