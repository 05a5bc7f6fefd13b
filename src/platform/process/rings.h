// Finds out whether the program uses io_uring, whose requests hold pointers inside the kernel. A ring in the program's
// own memory shows in no list of mappings and need have no descriptor, and liburing goes through no wrapper. But the
// kernel will tell each thread whether it has ever used one.
#ifndef GLEANER_PLATFORM_RINGS_H
#define GLEANER_PLATFORM_RINGS_H

#include <stdbool.h>
#include <stdint.h>

// Call before a pause, to have rings_ask do anything in it.
void rings_begin_asking(void);
// Asks for the calling thread. Safe in a signal handler.
void rings_ask(void);
// True for good once a thread has been told yes.
bool rings_are_used(void);

struct ring_state {
    bool in_use;        // the caller sets this; if it is false, so is the rest
    bool may_be_busy;   // a request may be pending, or its completion may not have been taken
    bool may_be_direct; // and may be for direct I/O, which pins the pages of its buffer
    bool has_buffers;   // registered ones, which are pinned too
};
// Reads what the kernel says of each ring that has a descriptor. `visit_buffer` may be null. One thread at a time.
void rings_look(struct ring_state *state, void (*visit_buffer)(uintptr_t begin, uintptr_t end));

#endif
