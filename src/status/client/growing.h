// Which part of a process is growing, and what its operator can do about it.
#ifndef GLEANER_STATUS_GROWING_H
#define GLEANER_STATUS_GROWING_H

#include "status/client/figures.h"

// Prints a line or two, for a process that has answered.
void status_print_growing(struct printer *out, const struct figures *figures);

#endif
