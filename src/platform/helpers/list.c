#include "platform/helpers/list.h"

#include "platform/helpers/helper.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <signal.h>
#include <string.h>
#include <sys/wait.h>

// A few run at once. The other places are for those that are stuck in the kernel.
enum { PLACES = 32 };
// How long the program waits for one that it has killed. After that it can only be stuck, and will run no more.
#define PATIENCE NS_PER_S
// Between looks at one that is ending: about as long as a small process takes to do so.
#define LOOK_AGAIN (NS_PER_MS / 10)

struct place {
    uint64_t ticket; // 0 if the place is free
    int process;
    uint64_t killed_at; // or 0
};

// The lock guards the rest.
static struct {
    uint32_t holder; // the process in which a thread holds the lock, or 0
    uint64_t signals;
    int process; // whose children these are
    unsigned held_off;
    uint64_t last_ticket;
    struct place places[PLACES];
} list;

// Not every fork runs handlers, so the child of one finds out here that the holder and the helpers are its parent's.
bool helper_list_lock(void) {
    if (memory_is_parents())
        return false;
    uint64_t signals = os_block_signals();
    int self = os_process_id();
    while (__atomic_exchange_n(&list.holder, (uint32_t)self, __ATOMIC_ACQUIRE) == (uint32_t)self)
        nap(LOOK_AGAIN);
    list.signals = signals;
    if (list.process != self) {
        memset(list.places, 0, sizeof list.places);
        list.held_off = 0;
        list.process = self;
    }
    return true;
}

void helper_list_unlock(void) {
    uint64_t signals = list.signals;
    __atomic_store_n(&list.holder, 0, __ATOMIC_RELEASE);
    os_restore_signals(signals);
}

static struct place *place_of(uint64_t ticket) {
    for (struct place *place = list.places; place < list.places + PLACES; place++)
        if (place->ticket == ticket)
            return place;
    return NULL;
}

// An error means that the program has reaped it, by a wait for children of every kind.
static bool reap(struct place *place) {
    if (place->ticket && SYS_CALL(SYS_wait4, place->process, NULL, __WALL | WNOHANG) != 0)
        *place = (struct place){0};
    return !place->ticket;
}

static bool has_ended(struct place *place) {
    return reap(place) || (place->killed_at && os_now() - place->killed_at > PATIENCE);
}

static bool kill_at(struct place *place) {
    if (reap(place) || place->killed_at)
        return true;
    if (SYS_CALL(SYS_tgkill, place->process, place->process, SIGKILL) == 0)
        place->killed_at = os_now();
    return place->killed_at != 0;
}

bool helper_list_is_open(void) {
    for (struct place *place = list.places; place < list.places + PLACES; place++)
        reap(place);
    return !list.held_off && place_of(0);
}

uint64_t helper_list_add(int process) {
    *place_of(0) = (struct place){.ticket = ++list.last_ticket, .process = process};
    return list.last_ticket;
}

static bool with_place(uint64_t ticket, bool (*act)(struct place *place)) {
    if (!ticket || !helper_list_lock())
        return true;
    struct place *place = place_of(ticket);
    bool result = !place || act(place);
    helper_list_unlock();
    return result;
}

bool helper_list_has_ended(uint64_t ticket) {
    return with_place(ticket, has_ended);
}

bool helper_list_kill(uint64_t ticket) {
    return with_place(ticket, kill_at);
}

void helper_list_await(uint64_t ticket) {
    while (!helper_list_has_ended(ticket))
        nap(LOOK_AGAIN);
}

bool helpers_hold_off(void) {
    uint64_t killed[PLACES];
    size_t count = 0;
    bool any = false;
    if (!helper_list_lock())
        return false;
    list.held_off++;
    for (struct place *place = list.places; place < list.places + PLACES; place++) {
        any |= place->ticket != 0;
        if (place->ticket && kill_at(place))
            killed[count++] = place->ticket;
    }
    helper_list_unlock();
    while (count)
        helper_list_await(killed[--count]);
    return any;
}

bool helpers_may_be_running(void) {
    bool any = false;
    if (!helper_list_lock())
        return false;
    for (const struct place *place = list.places; place < list.places + PLACES; place++)
        any |= place->ticket && !place->killed_at;
    helper_list_unlock();
    return any;
}

void helpers_allow(void) {
    if (!helper_list_lock())
        return;
    list.held_off -= list.held_off > 0;
    helper_list_unlock();
}
