// Policy hooks for a program that made no promises: every thread is stopped, and every mapping is a root.
#ifndef GLEANER_COLLECTOR_WHOLE_PROCESS_H
#define GLEANER_COLLECTOR_WHOLE_PROCESS_H

#include "collector/mark/marker.h"
#include "roots/mappings.h"

// While it is held off, as the program installs a seccomp filter, no new pause begins.
void process_hold_off(bool held);

const char *process_stop_world(void);
// Reads the mappings, once in a pause, and opens any heap page that the program has made unreadable until the world
// starts again. The calls below that visit roots begin with it.
const char *process_prepare(void);
void process_start_world(void);
const char *process_mark_roots(struct marker *marker);

// The same roots for a face that wants to choose among them. Besides the mappings, it visits each stopped thread's
// stack and thread pointers, since a stack may be a heap object; those come with `address` 0.
const char *process_each_root(root_visitor *visit, void *context);
// Reads the mappings anew, and leaves none out: for a copy that was forked in the pause, or for a face that wants them
// all.
const char *process_list_again(void);

// For marking in a snapshot. The first visits, in the pause, the roots in those mappings that `wanted` accepts. The
// second is for the copy, whose roots then have these pointers in place of the memory that it shares or lacks.
const char *process_each_root_in(bool (*wanted)(const struct mapping *mapping), root_visitor *visit, void *context);
const char *process_enter_snapshot(const uintptr_t *pointers, size_t count);
// As of the last pause: whether the program has mapped a device that it can write to, and whether it has a ring of
// io_uring or of io_submit.
bool process_has_device(void);
// Likewise: whether it has used io_uring, whose requests hold pointers inside the kernel.
bool process_uses_io_uring(void);
bool process_has_asynchronous_io(void);
// Whether a range has none of the heap or its records in it.
bool process_is_all_programs(uintptr_t begin, uintptr_t end);

static inline bool mapping_is_private(const struct mapping *mapping) {
    return mapping->backing == BACKING_PRIVATE || mapping->backing == BACKING_MAIN_STACK ||
           mapping->backing == BACKING_PRIVATE_FILE;
}

#endif
