#include "platform/lock.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <limits.h>
#include <linux/futex.h>
#include <time.h>

// Most holders are gone in less time than a sleep and a wake take.
enum { SPINS = 200 };

bool lock_try(struct lock *lock) {
    uint32_t expected = 0;
    return __atomic_compare_exchange_n(&lock->state, &expected, 1, false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

void lock_acquire(struct lock *lock) {
    if (LIKELY(lock_try(lock)))
        return;
    for (int i = 0; i < SPINS; i++) {
        cpu_relax();
        if (RELAXED_LOAD(lock->state) == 0 && lock_try(lock))
            return;
    }
    while (__atomic_exchange_n(&lock->state, 2, __ATOMIC_ACQUIRE) != 0)
        word_wait(&lock->state, 2, 0);
}

bool lock_is_taken(const struct lock *lock) {
    return RELAXED_LOAD(lock->state) != 0;
}

void lock_release(struct lock *lock) {
    if (__atomic_exchange_n(&lock->state, 0, __ATOMIC_RELEASE) == 2)
        SYS_CALL(SYS_futex, &lock->state, FUTEX_WAKE_PRIVATE, 1);
}

void word_wait(uint32_t *word, uint32_t value, uint64_t timeout) {
    struct timespec limit = {(time_t)(timeout / NS_PER_S), (long)(timeout % NS_PER_S)};
    SYS_CALL(SYS_futex, word, FUTEX_WAIT_PRIVATE, value, timeout ? &limit : NULL);
}

void word_wake_all(uint32_t *word) {
    SYS_CALL(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX);
}
