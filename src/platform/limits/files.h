// The kernel's short text files that tell of limits. They can be kept open for a process that is about to lose sight of
// them.
#ifndef GLEANER_PLATFORM_LIMITS_FILES_H
#define GLEANER_PLATFORM_LIMITS_FILES_H

#include <stdbool.h>
#include <stddef.h>

// Every line that we want is within the start of its file that fits here.
struct limit_file {
    char text[2048];
};

// False, and an empty text, if it cannot be read.
bool limit_file_read(struct limit_file *file, const char *path);
// The number after `label` on the line that begins with it. SIZE_MAX if there is no such line, or it has "max", a
// negative number or one that overflows.
size_t limit_file_number(const struct limit_file *file, const char *label);

// Every file that `reader` reads stays open, and is read through its descriptor from then on.
void limit_files_keep(void (*reader)(void));
// The list in /proc/self/cgroup. Once that is out of sight, it is the list as it was when files were kept.
bool limit_file_read_groups(struct limit_file *file);

#endif
