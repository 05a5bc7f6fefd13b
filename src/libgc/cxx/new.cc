// libgccpp: the global operators, so that what ordinary objects point to stays alive.
#include <gc/gc_cpp.h>

#include <new>

#pragma GCC visibility push(default)

void *operator new(size_t bytes) {
    return gleaner_new(bytes, NoGC);
}

void *operator new[](size_t bytes) {
    return gleaner_new(bytes, NoGC);
}

void operator delete(void *object) noexcept {
    GC_free(object);
}

void operator delete[](void *object) noexcept {
    GC_free(object);
}

void operator delete(void *object, size_t) noexcept {
    GC_free(object);
}

void operator delete[](void *object, size_t) noexcept {
    GC_free(object);
}

#pragma GCC visibility pop
