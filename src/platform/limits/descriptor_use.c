#include "platform/limits/descriptor_use.h"

#include "platform/sys.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/resource.h>

// The kernel gives out the lowest free number, so one that is open shows that all below it were in use at the time.
// Asking for the lowest free number itself would take a descriptor, which may be the program's last.
struct descriptor_use descriptor_use_now(void) {
    struct rlimit limit = {0};
    SYS_CALL(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
    struct descriptor_use use = {.limit = limit.rlim_cur < INT_MAX ? limit.rlim_cur : INT_MAX};
    for (size_t left = use.limit / 2; left > 0 && SYS_CALL(SYS_fcntl, use.limit - left, F_GETFD) >= 0; left /= 2)
        use.halvings++;
    return use;
}
