// Seccomp filters. A filter may answer a system call by killing the process, so Gleaner must know beforehand whether
// a call is safe. Nothing here allocates, takes a lock or changes errno: it may be used while the world is stopped.
#ifndef GLEANER_PLATFORM_FILTER_H
#define GLEANER_PLATFORM_FILTER_H

#include <linux/filter.h>
#include <stdbool.h>

// True only if the call is known not to kill or signal the process. It may still fail with an error.
//   - A filter that the process inherited is trusted with the basic calls of docs/reference/system-calls.md. Any other
//     is tried once, in a copy of the process, with -1 for each argument: do not ask about one that would then act.
//   - A filter that the program installed is read, and must let the call through whatever its arguments are.
//   - Under one that it installed out of our sight, only the basic calls are allowed, and not clone.
bool filter_allows(long number);

// The same for a call that is easy to do without: false if it would take a trial to find out.
bool filter_is_known_to_allow(long number);

// Looks for a filter of that last kind, at the cost of reading a file in /proc. Asking about clone does so too.
void filter_look_again(void);

// Tells of a filter that the program has just installed, on any thread; NULL is seccomp's strict mode. From now on a
// SYS_CALL that it would punish is not made, and fails with EPERM. Callers take turns.
void filter_note(const struct sock_fprog *program);

// Whether the program is known to have installed one. Calls made through libc are then unsafe without filter_allows.
bool filter_is_programs_own(void);

// Whether the filters given to filter_note let a call through: with these six arguments, or for NULL with any.
bool filter_passes(long number, const long *arguments);

#endif
