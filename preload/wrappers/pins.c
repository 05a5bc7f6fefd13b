#include "pins.h"

#include "collector/collector.h"
#include "platform/lock.h"
#include "platform/os.h"

enum { LOCK_RETRY_NS = 20000 };

void pins_take_turn(struct pins_lock *lock) {
    uint32_t self = (uint32_t)os_process_id();
    // Another id is that of a parent, whose thread was not copied by the fork.
    while (__atomic_exchange_n(&lock->holder, self, __ATOMIC_ACQUIRE) == self)
        word_wait(&lock->holder, self, LOCK_RETRY_NS);
}

void pins_end_turn(struct pins_lock *lock) {
    __atomic_store_n(&lock->holder, 0, __ATOMIC_RELEASE);
}

uint64_t pins_lock(struct pins_lock *lock) {
    uint64_t signals = os_block_signals();
    pins_take_turn(lock);
    return signals;
}

void pins_unlock(struct pins_lock *lock, uint64_t signals) {
    pins_end_turn(lock);
    os_restore_signals(signals);
}

struct pin *pins_find(const struct pins *pins, uintptr_t owner, uintptr_t item) {
    struct pin *pin;
    TABLE_SEARCH(pin, &pins->table, table_hash(owner, item)) {
        if (pin->owner == owner && pin->item == item)
            return pin;
    }
    return NULL;
}

void pins_set(struct pins *pins, uintptr_t owner, uintptr_t item, uintptr_t value) {
    struct pin *pin = pins_find(pins, owner, item);
    pins->table.entry_bytes = sizeof *pin;
    pins->table.storage = STORAGE_ROOT;
    if (pin)
        pin->value = value;
    else if (!table_add(&pins->table, &(struct pin){table_hash(owner, item), owner, item, value, false}))
        collector_stop_reclaiming("there was no memory to note a pointer given to the kernel");
}

static void drop(struct pins *pins, struct pin *pin) {
    table_remove(&pins->table, pin);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    pin->owner = pin->item = pin->value = 0;
}

uintptr_t pins_drop(struct pins *pins, uintptr_t owner, uintptr_t item) {
    struct pin *pin = pins_find(pins, owner, item);
    if (!pin)
        return 0;
    uintptr_t value = pin->value;
    drop(pins, pin);
    return value;
}

void pins_keep_if(struct pins *pins, bool (*keep)(struct pin *pin, void *context), void *context) {
    TABLE_EACH (struct pin, pin, &pins->table, false) {
        if (!keep(pin, context))
            drop(pins, pin);
    }
}
