// Every executable and library that a stack has passed through, remembered after it is unloaded.
#ifndef GLEANER_LEAKS_MODULES_H
#define GLEANER_LEAKS_MODULES_H

#include "base/table.h"
#include "findings/findings.h"
#include "leaks/store.h"
#include "leaks/unwind/images.h"
#include "leaks/unwind/unwind.h"
#include "platform/arch/cpu.h"

// Constant, but for `loaded`, `loader_name` and `debug_frame`, which change under the loader's lock. A file that is
// loaded again at the same address gets its old record back.
struct module {
    uint32_t number;
    bool loaded;
    struct image_span span;
    uintptr_t loader_name; // the block that the loader frees when it unloads the module
    struct module_item item;
    struct module_file file;
    struct {
        bool sought;
        uint8_t *bytes;
        size_t size;
    } debug_frame; // a copy of that section of its file
    char path[];
};

// The loaded module that holds an address, or NULL. Takes the loader's lock and the store's.
const struct module *module_at(uintptr_t address);
// Records every loaded module, so that module_known_at is complete.
void modules_record_all(void);
// Takes no lock.
const struct module *module_known_at(uintptr_t address);

// For when frees are not watched, and so unloading goes unseen: brings the records up to date. The loader's lock must
// be held.
void modules_notice_changes(void);

uint32_t module_count(void);
const struct module *module_numbered(uint32_t number);

// The rule that the module's .debug_frame has for an address, or FRAME_UNKNOWN. The loader's lock must be held.
struct frame_rule module_frame_rule(const struct module *module, uintptr_t address);

// A bit for the hash of each `loader_name` that is in the heap.
enum { MODULE_NAME_BITS = 1 << 14 };
extern HIDDEN uint8_t module_name_filter[MODULE_NAME_BITS / 8];

static inline uint32_t module_name_bit(const void *block) {
    return table_hash(0, (uintptr_t)block) / sizeof(uintptr_t) % MODULE_NAME_BITS;
}

static inline bool module_may_be_named(const void *block) {
    return RELAXED_LOAD(module_name_filter[module_name_bit(block) / 8]) >> module_name_bit(block) % 8 & 1;
}

// For a block that is being freed. Returns whether it was a module's name, and the module is now gone.
bool module_unloading(const void *block);

static inline bool module_holds(const struct module *module, uintptr_t address) {
    return module && image_span_holds(&module->span, address);
}

#endif
