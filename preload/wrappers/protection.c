// Programs put guard pages in their blocks, and some free such a block with the guard still in place.
#include "protection.h"

#include "resume.h"

#include "heap/heap.h"
#include "platform/symbols.h"

#include <sys/mman.h>

WRAPPER int mprotect(void *address, size_t size, int protection) {
    heap_note_protection(address, size);
    return NEXT(mprotect)(address, size, protection);
}

WRAPPER int pkey_mprotect(void *address, size_t size, int protection, int key) {
    heap_note_protection(address, size);
    return NEXT(pkey_mprotect)(address, size, protection, key);
}

// Linux 6.13 and later; older headers lack them.
enum { ADVICE_GUARD_INSTALL = 102, ADVICE_GUARD_REMOVE = 103 };

bool is_guard_in_heap(const void *address, size_t size, int advice) {
    uintptr_t end = (uintptr_t)address + size;
    return (advice == ADVICE_GUARD_INSTALL || advice == ADVICE_GUARD_REMOVE) && heap_owns((uintptr_t)address, &end);
}

int guard_by_protection(void *address, size_t size, int advice) {
    if (advice == ADVICE_GUARD_REMOVE)
        return NEXT(mprotect)(address, size, PROT_READ | PROT_WRITE);
    heap_note_protection(address, size);
    return NEXT(mprotect)(address, size, PROT_NONE) == 0 ? NEXT(madvise)(address, size, MADV_DONTNEED) : -1;
}

WRAPPER int madvise(void *address, size_t size, int advice) {
    if (is_guard_in_heap(address, size, advice))
        return guard_by_protection(address, size, advice);
    return NEXT(madvise)(address, size, advice);
}
