// Text files that people hand in, however they were saved.
#ifndef GLEANER_REPORT_INPUT_H
#define GLEANER_REPORT_INPUT_H

#include "report/support/pool.h"

// Each gives UTF-8 with LF line ends and no byte-order mark, from UTF-8, UTF-16 or UTF-32 with any line ends. The
// result is NULL, or a message that names the file and what is wrong with it.
const char *input_read(struct pool *pool, const char *path, size_t limit_mb, char **text);
const char *input_decode(struct pool *pool, const char *name, const void *bytes, size_t size, char **text);

#endif
