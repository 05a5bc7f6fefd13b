#include "leaks/delivery/self.h"

#include "platform/os.h"
#include "platform/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

void self_command_line(char *text, size_t capacity) {
    int file = os_open("/proc/self/cmdline");
    long length = file >= 0 ? os_read(file, text, capacity - 1) : 0;
    os_close(file);
    while (length > 0 && !text[length - 1])
        length--;
    text[length > 0 ? length : 0] = '\0';
    while (length-- > 0)
        text[length] = text[length] ? text[length] : ' ';
}

const char *self_invoked_as(void) {
    int program_errno = errno;
    const char *path = (const char *)getauxval(AT_EXECFN);
    errno = program_errno;
    return path ? path : "";
}

uint64_t self_resident_bytes(void) {
    char text[128];
    const char *field = os_read_text("/proc/thread-self/statm", text, sizeof text) ? strchr(text, ' ') : NULL;
    uint64_t pages = 0;
    while (field && *++field >= '0' && *field <= '9')
        pages = pages * 10 + (unsigned)(*field - '0');
    return pages * getauxval(AT_PAGESZ);
}

uint64_t self_wall_clock_ms(void) {
    struct timespec now = {0};
    SYS_CALL(SYS_clock_gettime, CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / NS_PER_MS;
}

bool self_sees_proc(void) {
    return SYS_CALL(SYS_faccessat, AT_FDCWD, "/proc/self/maps", F_OK) == 0;
}
