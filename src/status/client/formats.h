// The three forms of `gleaner status`. The names in the last two are promises.
#ifndef GLEANER_STATUS_FORMATS_H
#define GLEANER_STATUS_FORMATS_H

#include "status/client/service.h"

void status_print_text(struct printer *out, const struct service *service);
void status_print_json(struct printer *out, const struct service *service);
void status_print_prometheus(struct printer *out, const struct service *service);

#endif
