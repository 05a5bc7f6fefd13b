// Makes a server lose 256 KB for each connection that it accepts.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum { BLOCKS = 256, BLOCK_BYTES = 1000 };

static void *volatile last;

int accept4(int listener, __SOCKADDR_ARG address, socklen_t *size, int flags) {
    static __typeof__(accept4) *next;
    if (!next)
        next = (__typeof__(accept4) *)dlsym(RTLD_NEXT, "accept4");
    int connection = next(listener, address, size, flags);
    for (int i = 0; connection >= 0 && i < BLOCKS; i++)
        if ((last = malloc(BLOCK_BYTES)))
            memset(last, 1, BLOCK_BYTES);
    return connection;
}
