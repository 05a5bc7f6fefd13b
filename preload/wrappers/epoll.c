// Pins the data of each epoll registration.
//
// A registration also ends, unseen, when its file is closed; but not while a duplicate of the descriptor is open. So
// when a descriptor's number is registered afresh the old data is only set aside, and the kernel is asked about such
// data once there is enough of it to be worth the cost.
#include "kernel_references.h"
#include "pins.h"
#include "resume.h"

#include "platform/arch/cpu.h"
#include "platform/elf/symbols.h"
#include "platform/process/kernel_state.h"

enum { SHARDS = 16, DOUBTS_ALLOWED = 8 };

// The instances whose descriptors are equal modulo SHARDS. The lock guards the rest.
static struct shard {
    struct pins_lock lock;
    struct pins current;  // (instance, descriptor) -> data
    struct pins doubtful; // (instance, data)
    size_t doubts_kept;   // The size of `doubtful` when the kernel was last asked.
} __attribute__((aligned(CACHE_LINE))) shards[SHARDS];

static struct shard *shard_of(int epoll) {
    return &shards[(unsigned)epoll % SHARDS];
}

static void confirm(uint64_t data, void *context) {
    int epoll = *(int *)context;
    struct pin *pin = pins_find(&shard_of(epoll)->doubtful, (uintptr_t)epoll, data);
    if (pin)
        pin->confirmed = true;
}

static bool was_confirmed(struct pin *pin, void *context) {
    bool keep = pin->confirmed || pin->owner != (uintptr_t) * (int *)context;
    pin->confirmed = false;
    return keep;
}

static void set_aside(struct shard *shard, int epoll, uintptr_t data) {
    pins_set(&shard->doubtful, (uintptr_t)epoll, data, 0);
    if (shard->doubtful.table.count < 2 * shard->doubts_kept + shard->current.table.count / 2 + DOUBTS_ALLOWED)
        return;
    if (epoll_each(epoll, confirm, &epoll))
        pins_keep_if(&shard->doubtful, was_confirmed, &epoll);
    shard->doubts_kept = shard->doubtful.table.count;
}

static void note_registered(uint64_t data, void *registered) {
    pins_set(registered, 0, data, 0);
}

static bool is_registered(struct pin *pin, void *registered) {
    return pins_find(registered, 0, pin->value ? pin->value : pin->item);
}

// Every instance is asked, not only those under the numbers that were used: one may live on as a duplicate.
void kernel_references_forget_closed(void) {
    size_t pinned = 0;
    for (struct shard *shard = shards; shard < shards + SHARDS; shard++) {
        pins_take_turn(&shard->lock);
        pinned += shard->current.table.count + shard->doubtful.table.count;
    }
    struct pins registered = {0};
    bool known = pinned && epoll_each_of_all(note_registered, &registered);
    for (struct shard *shard = shards; shard < shards + SHARDS; shard++) {
        if (known) {
            pins_keep_if(&shard->current, is_registered, &registered);
            pins_keep_if(&shard->doubtful, is_registered, &registered);
        }
        pins_end_turn(&shard->lock);
    }
    table_clear(&registered.table);
}

int kernel_refers_by_epoll(int (*control)(int, int, int, struct epoll_event *), int epoll, int operation, int fd,
                           struct epoll_event *event) {
    struct shard *shard = shard_of(epoll);
    uintptr_t data = event && operation != EPOLL_CTL_DEL ? event->data.u64 : 0;
    if (!may_be_pointer(data) && pins_empty(&shard->current))
        return control(epoll, operation, fd, event);
    uint64_t signals = pins_lock(&shard->lock);
    int outcome = control(epoll, operation, fd, event);
    if (outcome == 0) {
        uintptr_t old = pins_drop(&shard->current, (uintptr_t)epoll, (uintptr_t)fd);
        if (may_be_pointer(data))
            pins_set(&shard->current, (uintptr_t)epoll, (uintptr_t)fd, data);
        if (operation == EPOLL_CTL_ADD && old && old != data)
            set_aside(shard, epoll, old);
    }
    pins_unlock(&shard->lock, signals);
    return outcome;
}

WRAPPER int epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event) {
    return kernel_refers_by_epoll(NEXT(epoll_ctl), epoll, operation, fd, event);
}
