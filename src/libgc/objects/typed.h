// Objects that carry their descriptor in the last word of their slot.
#ifndef GLEANER_LIBGC_OBJECTS_TYPED_H
#define GLEANER_LIBGC_OBJECTS_TYPED_H

#include "libgc/api.h"

// NULL when memory is out.
void *typed_allocate(size_t bytes, GC_word descriptor);

#endif
