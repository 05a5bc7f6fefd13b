// Loses 50 blocks that were registered with epoll, and ends the registrations as the argument says, or not at all.
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { CLIENTS = 50 };

__attribute__((noinline)) static int welcome(int set) {
    int client = eventfd(0, 0);
    if (epoll_ctl(set, EPOLL_CTL_ADD, client, &(struct epoll_event){EPOLLIN, {.ptr = calloc(1, 200)}}) != 0)
        exit(1);
    return client;
}

int main(int argc, char **argv) {
    const char *how = argc > 1 ? argv[1] : "";
    int set = epoll_create1(0), clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = welcome(set);
    for (int i = 0; i < CLIENTS && strstr(how, "clients"); i++)
        if ((strstr(how, "copied") && dup(clients[i]) < 0) || close(clients[i]) != 0)
            return 1;
    return strstr(how, "set") && ((strstr(how, "copied") && dup(set) < 0) || close(set) != 0);
}
