// How to treat one process's findings: from Gleaner's options, and from that process's LSAN_OPTIONS.
#ifndef GLEANER_REPORT_SETTINGS_H
#define GLEANER_REPORT_SETTINGS_H

#include "options/options.h"
#include "report/formats/formats.h"
#include "report/suppressions/baseline.h"

struct settings {
    bool detect, at_exit;
    int exit_code;
    size_t depth;
    char log_path[PATH_MAX]; // "" for stderr
    struct text_style style;
    struct suppressions suppressions;
    struct baseline baseline;
    bool sound; // every value and file could be read
};

// Of the dump, only the texts are used. What cannot be read is named on stderr and left at its default. A file is read
// once, however many processes name it.
void settings_read(struct settings *settings, struct pool *pool, const struct options *options,
                   const struct dump *dump);

#endif
