// Another allocator that the program is linked with. Our malloc hides that one's, but jemalloc, tcmalloc and mimalloc
// have calls of their own, which would be handed our blocks; and a sanitizer cannot work without its malloc.
#ifndef GLEANER_PRELOAD_ALLOCATORS_H
#define GLEANER_PRELOAD_ALLOCATORS_H

#include <stdbool.h>

// Once, before there is a heap. Makes those calls ours too; or returns why the program must keep the other allocator.
const char *allocators_meet(void);

// The program is looking a name up, which may be that of a call whose blocks a leak check would not see.
void allocators_before_lookup(const char *name);

// Whether a block that is not ours may be that allocator's.
bool allocators_other_is_in_use(void);

#endif
