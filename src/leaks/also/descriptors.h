// --also=descriptors: the stack that opened each descriptor.
//
// There are ways of closing that cannot be followed, so a check also asks whether the number stands for the same file.
// A descriptor that was inherited, or that libc opened for itself, has no record.
#ifndef GLEANER_LEAKS_ALSO_DESCRIPTORS_H
#define GLEANER_LEAKS_ALSO_DESCRIPTORS_H

#include "leaks/groups.h"

// Takes over libc's calls that open one (descriptor_calls.c). False if it cannot.
bool descriptors_follow_calls(void);
void descriptors_after_fork(void);

// After `function` has returned this number, or a negative one. It does not change errno.
void descriptors_opened(int number, const void *function);
// Before the call, after which the number may be another thread's.
void descriptors_closing(int number);

// With the world stopped.
void descriptors_add_open(struct groups *groups);

#endif
