// The leaks and audit verbs.
#ifndef GLEANER_COMMAND_WATCH_H
#define GLEANER_COMMAND_WATCH_H

#include "options/options.h"

int watch_main(const struct options *options, char **program);

// The report verb, which is all the reporter's work.
int report_main(const struct options *options, char **files);

#endif
