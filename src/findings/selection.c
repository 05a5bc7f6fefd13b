#include "findings/selection.h"

#include <fnmatch.h>
#include <string.h>

// libtool may put lt- before the name of a program that is not yet installed.
static bool matches(const char *pattern, const char *path) {
    const char *slash = strchr(pattern, '/') ? NULL : strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    return path[0] &&
           (fnmatch(pattern, name, 0) == 0 ||
            (strstr(path, ".libs/lt-") && slash && fnmatch(pattern, name + strnlen(name, strlen("lt-")), 0) == 0));
}

static bool any_matches(const char *patterns, const char *invoked_as, const char *executable) {
    char pattern[PATH_MAX];
    for (size_t length; *patterns; patterns += length + (patterns[length] == '\n')) {
        length = strcspn(patterns, "\n");
        *(char *)mempcpy(pattern, patterns, length) = '\0';
        if (matches(pattern, invoked_as) || matches(pattern, executable))
            return true;
    }
    return false;
}

bool selection_includes(const struct options *options, const char *invoked_as, const char *executable) {
    return (!options->only[0] || any_matches(options->only, invoked_as, executable)) &&
           !any_matches(options->skip, invoked_as, executable);
}
