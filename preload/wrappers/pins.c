#include "pins.h"

#include "base/bits.h"
#include "collector/collector.h"
#include "platform/arch/cpu.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

enum { FIRST_CAPACITY = 64, LOCK_RETRY_NS = 20000 };

// Open addressing. `capacity` is a power of two, and `used`, which counts held and dropped pins, is under 3/4 of it.
struct pin_table {
    size_t capacity, used;
    struct pin pins[];
};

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

static size_t table_bytes(size_t capacity) {
    return round_up(sizeof(struct pin_table) + capacity * sizeof(struct pin), PAGE_BYTES);
}

// The held pin with this key, or else the place for it.
static struct pin *probe(struct pin_table *table, uintptr_t owner, uintptr_t item) {
    const uint64_t golden = 0x9e3779b97f4a7c15;
    struct pin *vacant = NULL;
    for (size_t i = ((owner * golden + item) * golden) >> 32;; i++) {
        struct pin *pin = &table->pins[i & (table->capacity - 1)];
        if (pin->state == PIN_HELD && pin->owner == owner && pin->item == item)
            return pin;
        if (pin->state != PIN_HELD && !vacant)
            vacant = pin;
        if (pin->state == PIN_UNUSED)
            return vacant;
    }
}

static bool rebuild(struct pins *pins) {
    size_t capacity = FIRST_CAPACITY;
    while (capacity < 2 * (pins->count + 1))
        capacity *= 2;
    struct pin_table *old = pins->table, *table = memory_map(table_bytes(capacity));
    if (!table)
        return false;
    table->capacity = capacity;
    for (size_t i = 0; old && i < old->capacity; i++) {
        if (old->pins[i].state == PIN_HELD) {
            *probe(table, old->pins[i].owner, old->pins[i].item) = old->pins[i];
            table->used++;
        }
    }
    __atomic_store_n(&pins->table, table, __ATOMIC_RELEASE);
    if (old)
        memory_unmap((uintptr_t)old, table_bytes(old->capacity));
    return true;
}

struct pin *pins_find(const struct pins *pins, uintptr_t owner, uintptr_t item) {
    struct pin *pin = pins->table ? probe(pins->table, owner, item) : NULL;
    return pin && pin->state == PIN_HELD ? pin : NULL;
}

void pins_set(struct pins *pins, uintptr_t owner, uintptr_t item, uintptr_t value) {
    struct pin *pin = pins_find(pins, owner, item);
    if (pin) {
        pin->value = value;
        return;
    }
    if ((!pins->table || pins->table->used >= pins->table->capacity / 4 * 3) && !rebuild(pins)) {
        collector_stop_reclaiming("there was no memory to note a pointer given to the kernel");
        return;
    }
    pin = probe(pins->table, owner, item);
    pins->table->used += pin->state == PIN_UNUSED;
    pins->count++;
    *pin = (struct pin){owner, item, value, PIN_DROPPED, false};
    __atomic_store_n(&pin->state, PIN_HELD, __ATOMIC_RELEASE);
}

static void drop(struct pins *pins, struct pin *pin) {
    __atomic_store_n(&pin->state, PIN_DROPPED, __ATOMIC_SEQ_CST);
    pin->owner = pin->item = pin->value = 0;
    pins->count--;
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
    for (size_t i = 0; pins->table && i < pins->table->capacity; i++)
        if (pins->table->pins[i].state == PIN_HELD && !keep(&pins->table->pins[i], context))
            drop(pins, &pins->table->pins[i]);
}
