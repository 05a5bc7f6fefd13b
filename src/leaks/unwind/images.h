// The executable and the libraries, as the loader has them.
#ifndef GLEANER_PLATFORM_IMAGES_H
#define GLEANER_PLATFORM_IMAGES_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// From an image's first segment to its last, less the widest gap between two. Older linkers leave a gap of 2 MB. In an
// image that the kernel has mapped, such as the loader's, that stays free and other libraries are loaded into it.
struct image_span {
    uintptr_t begin, end, gap_begin, gap_end;
};

static inline bool image_span_holds(const struct image_span *span, uintptr_t address) {
    return address - span->begin < span->end - span->begin && (address < span->gap_begin || address >= span->gap_end);
}

struct image {
    const char *name; // the loader's own string: "" for the executable, and perhaps a relative path
    uintptr_t bias;   // added to the addresses in the file
    struct image_span span;
    uintptr_t first_end;  // of its first segment
    const void *build_id; // NULL if it has none
    size_t build_id_size;
};

// The recursive lock under which the loader changes its list. glibc does not hold it across a fork, so a child could
// find it taken for ever, or the list half changed.
void images_find_lock(void);
void images_lock(void);
bool images_try_lock(void);
void images_unlock(void);
void images_unlock_in_child(void);
// With that lock held: whether this thread had it already, and may have been cut off in the middle of a change.
bool images_are_half_changed(void);
// The lock that dlopen and dlclose hold throughout, unless any thread has it. glibc frees it in the child of a fork.
bool images_try_lock_loading(void);
void images_unlock_loading(void);
// With the first lock held once: takes the loader's others too, if no thread is inside the loader, this one included.
bool images_try_lock_idle_loader(void);
void images_unlock_idle_loader(void);

// With the loader's lock held during each visit.
void images_each(void (*visit)(const struct image *image, void *context), void *context);
// How many have ever been loaded and unloaded.
struct image_changes {
    uint64_t loaded, unloaded;
};
struct image_changes images_changes(void);
// An absolute path, if the kernel will tell.
void image_path(const struct image *image, char path[PATH_MAX]);

#endif
