// `gleaner run --sample`: stacks for a sample of the objects, while the collector reclaims as usual.
//
// The sampled objects are allocated from a kind of their own, which alone has notes. Every allocation from that kind
// writes its note, so a free has nothing to undo and needs no hook.
#ifndef GLEANER_LEAKS_SAMPLE_H
#define GLEANER_LEAKS_SAMPLE_H

#include "heap/heap.h"
#include "options/options.h"

// The heap must have this kind, scanned as the preload's own, with a note of WATCH_NOTE_BYTES for each slot.
enum { SAMPLED_KIND = 1 };

// The bytes that this thread may allocate before its next sample. Requests of at least `sample_all_from` bytes are
// always sampled, and do not count towards it.
extern HIDDEN THREAD_LOCAL ptrdiff_t sample_countdown;
extern HIDDEN size_t sample_all_from;

// Once, from the preload's constructor, after its own fork handlers are registered. Allocations may come earlier.
// `options` must last.
void sample_start(const struct options *options);

// Counts a request. If the answer is true, the object is to come from sample_allocate.
ALWAYS_INLINE bool sample_is_due(size_t requested) {
    return requested >= sample_all_from || (sample_countdown -= (ptrdiff_t)requested + 1) < 0;
}

// As collector_allocate, for `size` bytes of which the program asked for `requested`; sets errno when it fails. The
// function that the program called is to be on the stack.
void *sample_allocate(size_t requested, size_t size, size_t alignment, bool clear);

// The policy's on_lost hook.
void sample_on_lost(const struct object *object);

#endif
