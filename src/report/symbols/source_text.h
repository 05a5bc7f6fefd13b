// The program's source files, where they are to be found.
#ifndef GLEANER_REPORT_SOURCE_TEXT_H
#define GLEANER_REPORT_SOURCE_TEXT_H

#include "report/support/pool.h"
#include "report/symbols/stack.h"

// The frame's line without the spaces around it, cut short if it is long. "" if it cannot be read.
const char *source_text(struct pool *pool, const struct frame *frame);

// A relative path, as -ffile-prefix-map leaves them, without its . and .. parts. If the file is not in sight of the
// working directory but is below a folder that holds `module`, its whole path.
const char *source_path_beside(struct pool *pool, const char *file, const char *module);

// The path from the working directory if the file is beneath it, and otherwise the whole path.
const char *source_path_from_here(struct pool *pool, const char *file);

// The path from the top of the Git repository that holds the file. If none does, as source_path_from_here.
const char *source_path_in_repository(struct pool *pool, const char *file);

#endif
