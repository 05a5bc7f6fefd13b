// Which programs are checked: --only and --skip.
#ifndef GLEANER_FINDINGS_SELECTION_H
#define GLEANER_FINDINGS_SELECTION_H

#include "options/options.h"

// A program has two paths: the one that it was run by, which for a script is the script's, and its executable's. A
// pattern with a slash is matched against each of them whole, and any other against their last parts.
bool selection_includes(const struct options *options, const char *invoked_as, const char *executable);

#endif
