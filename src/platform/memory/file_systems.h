// What kind of file system a device number stands for. One thread at a time.
#ifndef GLEANER_PLATFORM_FILE_SYSTEMS_H
#define GLEANER_PLATFORM_FILE_SYSTEMS_H

#include <stdint.h>

enum file_system {
    FILE_SYSTEM_UNLISTED, // one of the kernel's own, or mounted where this process cannot see it
    FILE_SYSTEM_MEMORY,   // tmpfs and the like: reading a hole through a mapping fills it for good
    FILE_SYSTEM_KERNEL,   // sysfs and the like, whose files are really devices
    FILE_SYSTEM_OTHER,
};

enum file_system file_system_of(uint64_t device);

// Forgets the devices that were not asked about since the last call. Their numbers may go to other file systems.
void file_systems_forget_idle(void);

#endif
