// Sets of words that the kernel holds for the program. They lie in an ordinary mapping, which makes them roots.
#ifndef GLEANER_PRELOAD_WRAPPERS_PINS_H
#define GLEANER_PRELOAD_WRAPPERS_PINS_H

#include "base/table.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// (owner, item) is the key. All three words keep alive whatever they point to.
struct pin {
    uintptr_t hash;
    uintptr_t owner, item, value;
    bool confirmed; // For the user of the set.
};

// Zero is an empty set.
//   - Changes are made between pins_lock and pins_unlock.
//   - Each takes effect by one store, so the set is whole in the child of a fork that came in the middle of one.
struct pins {
    struct table table;
};

// Zero is unlocked. Safe in signal handlers, as signals are blocked while it is held, and after a fork.
struct pins_lock {
    uint32_t holder; // A process id.
};

// Returns what pins_unlock needs. Neither changes errno, and nor does anything below.
uint64_t pins_lock(struct pins_lock *lock);
void pins_unlock(struct pins_lock *lock, uint64_t signals);
// The same without blocking signals, for work that no handler does.
void pins_take_turn(struct pins_lock *lock);
void pins_end_turn(struct pins_lock *lock);

// False for the small integers that programs mostly give the kernel, which need no pin.
static inline bool may_be_pointer(uintptr_t value) {
    return value > UINT32_MAX;
}

// May be called without the lock.
static inline bool pins_empty(const struct pins *pins) {
    return !__atomic_load_n(&pins->table.body, __ATOMIC_RELAXED);
}

struct pin *pins_find(const struct pins *pins, uintptr_t owner, uintptr_t item);
// Adds or replaces a pin. With no memory for it, stops the collector from reclaiming.
void pins_set(struct pins *pins, uintptr_t owner, uintptr_t item, uintptr_t value);
// Returns the value, or 0 if there was no such pin.
uintptr_t pins_drop(struct pins *pins, uintptr_t owner, uintptr_t item);
void pins_keep_if(struct pins *pins, bool (*keep)(struct pin *pin, void *context), void *context);

#endif
