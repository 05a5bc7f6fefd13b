// The list of the helpers that are processes. One is on it from its birth until it is reaped, and only until then is
// its number sure to be no other process's. So every kill and every wait is made here, under the list's lock.
#ifndef GLEANER_PLATFORM_HELPERS_LIST_H
#define GLEANER_PLATFORM_HELPERS_LIST_H

#include <stdbool.h>
#include <stdint.h>

// Blocks signals until helper_list_unlock, so that no holder is ever stopped or interrupted. False in a process that
// shares its parent's memory, to which the list belongs.
bool helper_list_lock(void);
void helper_list_unlock(void);

// These need the lock.
// Whether one more may start.
bool helper_list_is_open(void);
// Returns its ticket, which is never 0.
uint64_t helper_list_add(int process);

// These take it. A ticket that is not on the list stands for a process that has ended.
bool helper_list_has_ended(uint64_t ticket);
// False if the kernel refuses, as it does once the program has changed user out of our sight.
bool helper_list_kill(uint64_t ticket);
// Waits until it has ended.
void helper_list_await(uint64_t ticket);

#endif
