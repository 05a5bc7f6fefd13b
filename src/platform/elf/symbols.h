// Finds symbols by reading the loader's own tables. dlsym cannot serve a wrapper: it allocates, waits for the loader's
// lock, clears the message that dlerror owes the program, and is unsafe in a signal handler.
#ifndef GLEANER_PLATFORM_SYMBOLS_H
#define GLEANER_PLATFORM_SYMBOLS_H

#include <link.h>
#include <stdbool.h>
#include <stddef.h>

// The loaded modules form a list in lookup order, linked by l_next: the program, the preloads, then what they need.
// Those loaded at start-up never leave it. Walk further only inside segments_hold.
const struct link_map *module_first(void);
const struct link_map *module_own(void);
const struct link_map *module_libc(void);

// The default version of a symbol that the module itself defines, or NULL.
void *module_symbol(const struct link_map *module, const char *name);

// `address` goes from NULL to its final value, once.
struct next_symbol {
    const char *name;
    void *address;
};

// If no later module has the function, the result is one that fails with ENOSYS.
void *next_symbol_resolve(struct next_symbol *symbol);
void next_symbols_resolve_all(void);

// The definition of a libc function that the program would have called without this library.
#define NEXT(function) ((__typeof__(&(function)))NEXT_ADDRESS(#function))
#define NEXT_ADDRESS(name)                                                                                             \
    ({                                                                                                                 \
        static struct next_symbol next_ __attribute__((section("next_symbols"))) = {name, NULL};                       \
        void *address_ = __atomic_load_n(&next_.address, __ATOMIC_RELAXED);                                            \
        __builtin_expect(address_ != NULL, 1) ? address_ : next_symbol_resolve(&next_);                                \
    })

#endif
