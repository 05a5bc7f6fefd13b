// Uses every kind of allocation on a kernel with big pages, and prints "on glibc" if glibc's heap served them all.
#include "../hazards/hazard.h"

#include <malloc.h>
#include <sys/auxv.h>
#include <sys/epoll.h>

static void *allocate_in_every_way(void *unused) {
    size_t page = getauxval(AT_PAGESZ);
    void *aligned = NULL;
    REQUIRE(posix_memalign(&aligned, 256, MEDIUM) == 0 && (uintptr_t)aligned % 256 == 0);
    void *blocks[] = {malloc(MEDIUM), calloc(MEDIUM, 1), aligned, valloc(MEDIUM), pvalloc(MEDIUM)};
    EXPECT((uintptr_t)blocks[3] % page == 0 && malloc_usable_size(blocks[4]) >= page);
    EXPECT(memcmp(blocks[1], (char[MEDIUM]){0}, MEDIUM) == 0);
    for (int i = 0; i < COUNT(blocks); i++) {
        REQUIRE(blocks[i] && malloc_usable_size(blocks[i]) >= MEDIUM);
        fill(blocks[i], MEDIUM, i);
        verify(realloc(blocks[i], GIANT), MEDIUM, i, "resized block");
    }
    return unused;
}

// The wrappers must manage without a heap, too.
static void give_the_kernel_a_pointer(void) {
    int ends[2], epoll = epoll_create1(0);
    struct epoll_event event = {.events = EPOLLOUT, .data.ptr = make(SMALL, 1)};
    REQUIRE(pipe(ends) == 0 && epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &event) == 0);
    REQUIRE(epoll_wait(epoll, &event, 1, -1) == 1);
    verify(event.data.ptr, SMALL, 1, "epoll's block");
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = malloc(LARGE), .ss_size = LARGE}, NULL) == 0);
}

int main(void) {
    allocate_in_every_way(NULL);
    join(start(allocate_in_every_way, NULL));
    give_the_kernel_a_pointer();
    int status = -1;
    if (fork() == 0) {
        allocate_in_every_way(NULL);
        _exit(failures);
    }
    EXPECT(wait(&status) > 0 && status == 0);

    // glibc's main heap ends at the program break, and Gleaner's is nowhere near it.
    void *block = malloc(SMALL);
    puts((uintptr_t)sbrk(0) - (uintptr_t)block < 64 * (size_t)MB ? "on glibc" : "not on glibc");
    free(block);
    return failures != 0;
}
