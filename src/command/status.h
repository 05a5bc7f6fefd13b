// The status verb.
#ifndef GLEANER_COMMAND_STATUS_H
#define GLEANER_COMMAND_STATUS_H

#include "options/options.h"

int status_main(const struct options *options, char **operands);

#endif
