// Descriptors that outlive a call. The program may close one, and open something else under its number, at any time.
#ifndef GLEANER_PLATFORM_DESCRIPTOR_H
#define GLEANER_PLATFORM_DESCRIPTOR_H

#include <stdbool.h>
#include <stdint.h>

struct kept_descriptor {
    int fd; // negative for none
    uint64_t device, inode;
};

// Keeps a close-on-exec copy of `fd`, above the numbers that programs count on.
bool descriptor_keep_copy(struct kept_descriptor *kept, int fd);
// Whether the number still stands for the same file.
bool descriptor_is_ours(const struct kept_descriptor *kept);
// The number if it does, else `otherwise`.
int descriptor_or(const struct kept_descriptor *kept, int otherwise);
// Closes it, if it is still ours.
void descriptor_drop(struct kept_descriptor *kept);

// One more than the highest number that can be opened; 0 if that is not known.
long descriptor_limit(void);
// For a process that is ending: closes its last descriptors, but not `kept`, if it has too few left to be checked.
void descriptors_make_room(int kept);

#endif
