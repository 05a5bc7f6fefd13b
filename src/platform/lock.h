// A mutex and a way to wait for a word, on futexes.
#ifndef GLEANER_PLATFORM_LOCK_H
#define GLEANER_PLATFORM_LOCK_H

#include <stdbool.h>
#include <stdint.h>

// Zero is unlocked. Not recursive. It has no owner, so the child of a fork may release it.
struct lock {
    uint32_t state; // 0 free, 1 held, 2 held and perhaps waited for
};

void lock_acquire(struct lock *lock);
bool lock_try(struct lock *lock);
// Only a hint: the answer may be stale.
bool lock_is_taken(const struct lock *lock);
void lock_release(struct lock *lock);

// Sleeps while *word is `value`, for at most `timeout` nanoseconds (0: no limit). It may return early.
void word_wait(uint32_t *word, uint32_t value, uint64_t timeout);
void word_wake_all(uint32_t *word);

// Sleeps for at most that long, which must not be 0. It needs no system call that the locks do not.
static inline void nap(uint64_t nanoseconds) {
    word_wait(&(uint32_t){0}, 0, nanoseconds);
}

#endif
