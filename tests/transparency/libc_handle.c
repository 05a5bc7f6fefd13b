// Foreign function interfaces look functions up in a library's handle, where the preload is not.
// Blocks pass freely between those functions and the program's, and a pointer given to the kernel that way is kept.
#include "../hazards/hazard.h"
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

static void *look_up(int way, const char *plugin, const char *name) {
    void *found = NULL;
    if (way == 0)
        return dlsym(dlopen(LIBC_SO, RTLD_NOW), name);
    if (way == 1)
        return dlsym(dlopen(plugin, RTLD_NOW), name);
    if (way == 2)
        ((void (*)(const char *, void **))dlsym(dlopen(plugin, RTLD_NOW), "find_next"))(name, &found);
    // Each architecture's libc began with another version.
    static const char *const versions[] = {"GLIBC_2.2.5", "GLIBC_2.17"};
    for (int i = 0; way == 3 && !found && i < COUNT(versions); i++)
        found = dlvsym(dlopen(LIBC_SO, RTLD_NOW), name, versions[i]);
    return found;
}

APART int plant(const char *plugin) {
    __typeof__(epoll_ctl) *control = look_up(0, plugin, "epoll_ctl");
    int poller = epoll_create1(0);
    struct epoll_event event = {.events = EPOLLOUT, .data.ptr = make(MEDIUM, 1)};
    REQUIRE(control(poller, EPOLL_CTL_ADD, eventfd(0, 0), &event) == 0);
    return poller;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    // Each in a process of its own, since the first lookup may mend the rest.
    for (int way = 0, status; way < 4; way++) {
        int child = fork();
        if (child == 0) {
            __typeof__(free) *release = look_up(way, argv[1], "free");
            __typeof__(realloc) *resize = look_up(way, argv[1], "realloc");
            release(resize(strdup("text"), LARGE));
            free(resize(NULL, SMALL));
            _exit(0);
        }
        if (waitpid(child, &status, 0) != child || status != 0)
            fail("way %d: status %d", way, status);
    }
    int poller = plant(argv[1]);
    churn();
    struct epoll_event event;
    REQUIRE(epoll_wait(poller, &event, 1, -1) == 1);
    verify(event.data.ptr, MEDIUM, 1, "epoll_ctl from libc's handle");
    return finish();
}
