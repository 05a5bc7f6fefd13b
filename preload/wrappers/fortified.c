// What _FORTIFY_SOURCE turns the reading calls into. libc's own would go round the wrappers.
#include "resume.h"

#include <sys/socket.h>
#include <unistd.h>

_Noreturn void __chk_fail(void);

static size_t checked(size_t size, size_t room) {
    if (size > room)
        __chk_fail();
    return size;
}

WRAPPER ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room) {
    return read(fd, buffer, checked(size, room));
}

WRAPPER ssize_t __recv_chk(int fd, void *buffer, size_t size, size_t room, int flags) {
    return recv(fd, buffer, checked(size, room), flags);
}

WRAPPER ssize_t __recvfrom_chk(int fd, void *buffer, size_t size, size_t room, int flags, __SOCKADDR_ARG from,
                               socklen_t *from_size) {
    return recvfrom(fd, buffer, checked(size, room), flags, from, from_size);
}
