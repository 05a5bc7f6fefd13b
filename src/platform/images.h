// The executable and the libraries, as the loader has them.
#ifndef GLEANER_PLATFORM_IMAGES_H
#define GLEANER_PLATFORM_IMAGES_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

struct image {
    const char *name;     // the loader's own string: "" for the executable, and perhaps a relative path
    uintptr_t bias;       // added to the addresses in the file
    uintptr_t begin, end; // of all its segments
    uintptr_t first_end;  // of the first one
    const void *build_id; // NULL if it has none
    size_t build_id_size;
};

// The recursive lock under which the loader changes its list. glibc does not hold it across a fork, so a child could
// find it taken for ever, or the list half changed.
void images_find_lock(void);
void images_lock(void);
void images_unlock(void);
void images_unlock_in_child(void);

// With the loader's lock held during each visit.
void images_each(void (*visit)(const struct image *image, void *context), void *context);
// How many have ever been unloaded.
uint64_t images_unloaded(void);
// An absolute path, if the kernel will tell.
void image_path(const struct image *image, char path[PATH_MAX]);

#endif
