// Changes the loader's tables, so that calls reach the right side of the line between this library and libc.
#ifndef GLEANER_PLATFORM_REBINDING_H
#define GLEANER_PLATFORM_REBINDING_H

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

// Makes this library's own calls into libc go straight there. Another preload or the program may have replaced memcpy
// or getauxval with a function that allocates or takes a lock, which inside malloc or a pause would never return. It
// calls nothing of libc's before that is done. Call it once, before there are threads.
void rebind_own_imports(void);

// Makes one library's calls to a function of this name, if it has any, go to `replacement`. False if they cannot.
bool rebind_import(const struct link_map *module, const char *name, const void *replacement);

// From now on a lookup that reaches libc without passing this library, as dlsym and RTLD_DEEPBIND can, still yields
// this library's functions. NEXT is unaffected. False if libc's symbol table cannot be written.
bool rebind_libc_exports(void);

// Stores a word in a module, read-only or not. False if it cannot.
bool rebind_word(const struct link_map *module, void *place, uintptr_t value);

// Replaces `old` by `replacement` in a table of functions that libc exports, read-only or not.
void rebind_libc_table(const char *table, const void *old, const void *replacement);

#endif
