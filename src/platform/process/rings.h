// Finds out whether the program uses io_uring, whose requests hold pointers inside the kernel. A ring in the program's
// own memory shows in no list of mappings and need have no descriptor, and liburing goes through no wrapper. But the
// kernel will tell each thread whether it has ever used one.
#ifndef GLEANER_PLATFORM_RINGS_H
#define GLEANER_PLATFORM_RINGS_H

#include <stdbool.h>

// Call before a pause, to have rings_ask do anything in it.
void rings_begin_asking(void);
// Asks for the calling thread. Safe in a signal handler.
void rings_ask(void);
// True for good once a thread has been told yes.
bool rings_are_used(void);

#endif
