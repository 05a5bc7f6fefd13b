// The three forms of `gleaner status`. docs/status.md describes them, and their names are promises.
#ifndef GLEANER_STATUS_FORMATS_H
#define GLEANER_STATUS_FORMATS_H

#include "status/client/figures.h"

void status_print_text(struct printer *out, const struct figures *figures);
void status_print_json(struct printer *out, const struct figures *figures);
void status_print_prometheus(struct printer *out, const struct figures *figures);

#endif
