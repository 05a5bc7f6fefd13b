// How much more the heap may take: the least that its own limit and the service's leave. The service's is read now and
// then, and in between only the heap's own changes are counted. No process knows how many others share a limit. Each
// takes a share of what is left, so as they fill it between them, each collects sooner and lets less wait.
#ifndef GLEANER_COLLECTOR_SCHEDULE_ROOM_H
#define GLEANER_COLLECTOR_SCHEDULE_ROOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// However little room there is, the collector deals in no smaller amounts than this. It is a few blocks, and takes
// about as long to fill as the shortest pause.
#define LEAST_ROOM ((size_t)256 << 10)

// These need no lock.
size_t room_left(void);
// Whether so many bytes are more than one process should take of it before it collects.
bool room_is_tight(size_t bytes);
// Whether the request would fit in the cgroup if, and only if, what is lost left memory.
bool room_is_held_by_lost(size_t request);
// Whether the limits should be read again before this request is met.
bool room_is_stale(size_t request, uint64_t now);

// With the collector's lock: reads them.
void room_look(uint64_t now);
void room_after_fork(void);

#endif
