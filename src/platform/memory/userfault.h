// Whether the program handles page faults itself, with a userfaultfd. If so, a fork or a read of its memory can wait
// for the thread that handles them, which must not happen while that thread is stopped.
#ifndef GLEANER_PLATFORM_USERFAULT_H
#define GLEANER_PLATFORM_USERFAULT_H

#include <stdbool.h>

// True for good once the program has made one. Only the preload, which wraps ioctl and syscall, finds that out.
bool userfault_used_by_program(void);
void userfault_note_use(void);

#endif
