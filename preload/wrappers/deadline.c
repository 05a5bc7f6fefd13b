#include "resume.h"

enum { BILLION = 1000000000, MILLION = 1000000, THOUSAND = 1000 };

// A century. Longer timeouts, which could overflow, are simply started again.
static const int64_t LONGEST_SECONDS = INT64_C(100) * 365 * 24 * 3600;

struct timespec deadline_split(int64_t nanoseconds) {
    return nanoseconds > 0 ? (struct timespec){nanoseconds / BILLION, nanoseconds % BILLION} : (struct timespec){0, 0};
}

// True if deadline->left now holds a timeout to use in place of the given one.
static bool advance(struct deadline *deadline, int64_t seconds, int64_t nanoseconds) {
    if (deadline->started) {
        if (deadline->end)
            deadline->left = deadline_split(deadline->end - clock_read(deadline->clock));
        return deadline->end != 0;
    }
    deadline->started = true;
    if (seconds >= 0 && seconds < LONGEST_SECONDS && nanoseconds >= 0 && nanoseconds < BILLION &&
        (seconds || nanoseconds))
        deadline->end = clock_read(deadline->clock) + seconds * BILLION + nanoseconds;
    return false;
}

int deadline_ms(struct deadline *deadline, int timeout) {
    if (!advance(deadline, timeout / THOUSAND, (int64_t)(timeout % THOUSAND) * MILLION))
        return timeout;
    return (int)(deadline->left.tv_sec * THOUSAND + (deadline->left.tv_nsec + MILLION - 1) / MILLION);
}

const struct timespec *deadline_timespec(struct deadline *deadline, const struct timespec *timeout) {
    return timeout && advance(deadline, timeout->tv_sec, timeout->tv_nsec) ? &deadline->left : timeout;
}

struct timespec *deadline_update_timespec(struct deadline *deadline, struct timespec *timeout) {
    if (timeout && advance(deadline, timeout->tv_sec, timeout->tv_nsec))
        *timeout = deadline->left;
    return timeout;
}

struct timeval *deadline_update_timeval(struct deadline *deadline, struct timeval *timeout) {
    // select accepts more than a second's worth of microseconds.
    if (timeout && timeout->tv_sec < LONGEST_SECONDS &&
        advance(deadline, timeout->tv_sec + timeout->tv_usec / MILLION, timeout->tv_usec % MILLION * THOUSAND)) {
        int64_t microseconds = (deadline->left.tv_nsec + THOUSAND - 1) / THOUSAND;
        *timeout = (struct timeval){deadline->left.tv_sec + microseconds / MILLION, microseconds % MILLION};
    }
    return timeout;
}
