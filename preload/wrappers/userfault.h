// Makes way for a program that handles page faults itself, with a userfaultfd.
#ifndef GLEANER_PRELOAD_WRAPPERS_USERFAULT_H
#define GLEANER_PRELOAD_WRAPPERS_USERFAULT_H

// Call before each ioctl of the program's.
void userfault_notice(unsigned request, const void *argument);

#endif
