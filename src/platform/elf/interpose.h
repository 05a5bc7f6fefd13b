// Takes over a library's functions after the program has been loaded. Unlike an export, this costs nothing in a process
// that does not ask for it, and does not make a function appear that was not there.
#ifndef GLEANER_PLATFORM_ELF_INTERPOSE_H
#define GLEANER_PLATFORM_ELF_INTERPOSE_H

#include <link.h>
#include <stdbool.h>
#include <stddef.h>

struct interposition {
    const char *name;
    void *replacement;
    void *original; // set by interpose; NULL if no library has the function
};

// Every call from outside this library then reaches the replacement, whether it is bound already or not. What the
// executable defines for itself is left alone. False if some table could not be written.
bool interpose(struct interposition *each, size_t count);

// Whether any module that is now loaded, other than `library` itself, uses a symbol of its that is `wanted`.
bool imports_any(const struct link_map *library, bool (*wanted)(const char *name));

#endif
