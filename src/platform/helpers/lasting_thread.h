// Threads of ours that outlast a pause. libc knows them, so they may use thread-local storage and run a client's code.
#ifndef GLEANER_PLATFORM_LASTING_THREAD_H
#define GLEANER_PLATFORM_LASTING_THREAD_H

#include <stdbool.h>

// Whether no seccomp filter would punish the process for starting one, or for its ending.
bool lasting_thread_is_safe(void);
// It is detached, and takes no signal. libc allocates for it, so no lock of malloc's may be held. errno is kept.
bool lasting_thread_start(void *(*body)(void *), void *argument);
// Keeps the calling thread from taking a processor away from the program when it wakes, which would stall the program
// until the scheduler's next tick. It still gets its fair share, so that waiting for it is brief.
void lasting_thread_give_way(void);

#endif
