// --also=mismatches: a block from malloc, new or new[] must go back through free, delete or delete[], in that order.
// Functions are named as the preload exports them.
#ifndef GLEANER_LEAKS_ALSO_MISMATCHES_H
#define GLEANER_LEAKS_ALSO_MISMATCHES_H

#include "platform/arch/cpu.h"

#include <stdbool.h>

// Set once an operator has allocated.
extern HIDDEN bool mismatches_are_possible;

void mismatches_allocated(void *pointer, const char *function);
// Any pointer will do. The block then counts as malloc's, so that an operator can go on to free it.
void mismatches_releasing(void *pointer, const char *function);

#endif
