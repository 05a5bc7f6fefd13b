// The leaks and audit modes, as the preload calls them. The heap must give each slot a note of WATCH_NOTE_BYTES, and
// hand out zeroes: what an earlier block left behind would hide leaks.
#ifndef GLEANER_LEAKS_WATCH_H
#define GLEANER_LEAKS_WATCH_H

#include "options/options.h"

#include <signal.h>

enum { WATCH_NOTE_BYTES = 8 };

// Whether --only or --skip leaves this program out. It does not allocate.
bool watch_skips(const struct options *options);
const char *watch_program_name(void);
// From the preload's constructor, in place of watch_start, for a process that runs without a heap.
void watch_stand_aside(bool skipped);

// Once, from the preload's constructor, after its own fork handlers are registered. Allocations may come earlier.
// `options` must last. `prune_roots` is as for leak_roots_prune_with.
void watch_start(const struct options *options, void (*prune_roots)(void));

// After each allocation or resize, with no lock held. The function that the program called is to be on the stack.
// The caller then owes a stack_scrub.
void watch_allocated(void *pointer, size_t requested);
// Before a valid free, or a resize that will not fail.
void watch_freeing(void *pointer, bool resizing);
// After the message about a bad free or resize: adds the stacks. `call` is the name of the function.
void watch_misuse(const struct options *options, const void *address, const char *call, const char *cause);

// The rest may be called in any mode, and do nothing in the others.

// The program has taken memory from another allocator, so it cannot be checked.
void watch_lose_sight(void);

// The last check, which is made once. Returns the status to exit with in place of `status`.
int watch_exit(int status);
// A check after which the program goes on. Returns whether there are leaks.
bool watch_check_now(void);

// Around a call of the exec family, and after a successful posix_spawn. `path` is the program's, or NULL.
void watch_before_exec(const char *path);
void watch_exec_failed(void);
void watch_spawned(int child, const char *path);

// After a successful call that reads or sets a signal's action, in this order. The first turns what the kernel gave as
// the old action into what the program had set.
void watch_action_read(int number, struct sigaction *action);
void watch_kernel_action_read(int number, void *action); // the same for a struct signal_action
void watch_action_set(int number);

// The block that holds this address is a root.
void watch_ignore(const void *address);
// So is each that this thread allocates while its changes add up to more than 0.
void watch_ignore_allocations(int change);

#endif
