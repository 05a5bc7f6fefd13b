#include "leaks/growth/history.h"

#include "base/assert.h"
#include "base/bits.h"
#include "leaks/delivery/spawn.h"
#include "leaks/depot.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"

#include <string.h>

static struct history *history;
static size_t mapped_bytes;

const struct history *history_get(void) {
    return history;
}

static size_t site_bytes(void) {
    return (depot_site_count() + 1) * sizeof(struct site_item);
}

bool history_prepare(void) {
    if (sizeof *history + site_bytes() <= mapped_bytes)
        return true;
    size_t bytes = round_up(sizeof *history + 2 * site_bytes(), PAGE_BYTES);
    struct history *larger = spawn_shared_memory(bytes);
    if (!larger)
        return false;
    if (history) {
        memcpy(larger, history, mapped_bytes);
        memory_unmap((uintptr_t)history, mapped_bytes);
    }
    history = larger;
    mapped_bytes = bytes;
    return true;
}

static void add_moment(const struct moment *moment) {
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
}

void history_record(const struct groups *groups, const struct moment *moment) {
    ASSERT(sizeof *history + site_bytes() <= mapped_bytes);
    add_moment(moment);
    history->checks++;
    memset(history->sites, 0, site_bytes());
    for (uint32_t number = 1; number <= groups->count; number++) {
        const struct group_item *group = groups_at(groups, number);
        if (group->kind < SITE_KINDS)
            tally_add(&history->sites[group->source].before[group->kind], group->tally);
    }
}

void history_after_fork(void) {
    if (history)
        memory_unmap((uintptr_t)history, mapped_bytes);
    history = NULL;
    mapped_bytes = 0;
}
