#include "leaks/also/bad_calls.h"

#include "platform/lock.h"
#include "platform/os.h"

struct entry {
    uintptr_t hash;
    struct bad_call call;
    struct tally tally;
};

// The lock is held with every signal blocked, so no pause finds the table half changed.
static struct {
    struct lock lock;
    struct table table;
    bool incomplete;
} remembered;

static void add(struct groups *groups, const struct bad_call *call, struct tally tally) {
    uint32_t group = groups_add(groups, call->kind, 0, call->site, (struct tally){0, 1});
    if (!group)
        return;
    groups_describe(groups, group, call->cause);
    tally_add(&groups_at(groups, group)->tally, (struct tally){tally.bytes, tally.blocks - 1});
    if (call->freed_at)
        groups_add(groups, GROUP_WAS_FREED, group, call->freed_at, tally);
    if (call->allocated_at)
        groups_add(groups, GROUP_WAS_ALLOCATED, group, call->allocated_at, tally);
}

void bad_call_add(struct groups *groups, const struct bad_call *call) {
    add(groups, call, (struct tally){call->bytes, 1});
}

static struct entry *entry_for(const struct bad_call *call) {
    uintptr_t hash = table_hash(call->site, call->allocated_at);
    struct entry *entry;
    TABLE_SEARCH(entry, &remembered.table, hash) {
        if (entry->call.site == call->site && entry->call.allocated_at == call->allocated_at &&
            entry->call.cause == call->cause)
            return entry;
    }
    remembered.table.entry_bytes = sizeof *entry;
    return table_add(&remembered.table, &(struct entry){hash, *call, {0}});
}

void bad_call_remember(const struct bad_call *call) {
    uint64_t signals = os_block_signals();
    lock_acquire(&remembered.lock);
    struct entry *entry = entry_for(call);
    if (entry)
        tally_add(&entry->tally, (struct tally){call->bytes, 1});
    remembered.incomplete |= !entry;
    lock_release(&remembered.lock);
    os_restore_signals(signals);
}

void bad_calls_add_all(struct groups *groups) {
    groups->incomplete |= remembered.incomplete;
    TABLE_EACH (struct entry, entry, &remembered.table, false)
        add(groups, &entry->call, entry->tally);
}

// Another thread may have been changing the table, so it is let go unread.
void bad_calls_after_fork(void) {
    remembered = (__typeof__(remembered)){0};
}
