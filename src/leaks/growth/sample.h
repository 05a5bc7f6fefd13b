// Stacks for a sample of the objects, while the collector reclaims as usual. Sampling begins with the program under
// `gleaner run --sample`, and otherwise when something asks for it. It never ends.
//
// The sampled objects are allocated from a kind of their own, which alone has notes. Every allocation from that kind
// writes its note, so a free has nothing to undo and needs no hook.
#ifndef GLEANER_LEAKS_SAMPLE_H
#define GLEANER_LEAKS_SAMPLE_H

#include "heap/heap.h"
#include "options/options.h"

// Added to the kind that an object would have had. The sum must be scanned as that is, and have a note of
// WATCH_NOTE_BYTES for each slot.
enum { SAMPLED_KIND = 1 };

// The bytes that this thread may allocate before its next sample. Requests of at least `sample_all_from` bytes are
// always sampled, and do not count towards it.
extern HIDDEN THREAD_LOCAL ptrdiff_t sample_countdown;
extern HIDDEN size_t sample_all_from;

// Once, from the preload's constructor, after its own fork handlers are registered. `options` must last.
// `divert` makes every later request pass sample_is_due, and every lost object sample_on_lost. It is called from
// sample_begin, so it may take no lock.
void sample_start(const struct options *options, void (*divert)(void));

// Turns sampling on, if sample_start has been called. It only stores a few words, so it is safe in a signal handler,
// in a pause, and with any lock held. Returns true the first time.
bool sample_begin(void);
// When sampling began, by os_now; 0 if it has not.
uint64_t sample_began_at(void);
// Whether the program had already been running by then.
bool sample_began_late(void);
// The mean number of bytes between samples, just now.
size_t sample_gap(void);

// Counts a request. If the answer is true, the object is to come from sample_allocate.
ALWAYS_INLINE bool sample_is_due(size_t requested) {
    return requested >= RELAXED_LOAD(sample_all_from) || (sample_countdown -= (ptrdiff_t)requested + 1) < 0;
}

// Whether an object that is to grow to this size has to move instead, so that it gets a stack.
static inline bool sample_wants_move(const struct object *object, size_t requested) {
    return !(object->block->kind & SAMPLED_KIND) && requested >= max_size(object->size, RELAXED_LOAD(sample_all_from));
}

// As collector_allocate, for `size` bytes of which the program asked for `requested`; sets errno when it fails. The
// function that the program called is to be on the stack.
void *sample_allocate(size_t requested, size_t size, size_t alignment, unsigned kind, bool clear);
// After an object of any kind has been resized in place.
void sample_resized(const struct object *before, size_t requested);

// The stack of the calling thread, kept as short as the memory already spent on stacks requires.
uint32_t sample_capture(void);

// How many objects like it a sampled one stands for: 1 if all of its size are sampled, and 0 if it is no sample.
double sample_weight(const struct object *object);

// The policy's on_lost hook.
void sample_on_lost(const struct object *object);

#endif
