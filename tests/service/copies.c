// Programs that a copy of them could harm. The first leak nothing, and fit their cgroup only as long as no copy lasts.
#include "scene.h"

#include <ucontext.h>

static struct node *volatile live;

static void write_to_each_page(volatile char *pool, size_t size) {
    for (size_t at = 0; at < size; at += PAGE)
        pool[at]++;
}

// Most of its memory is a pool of its own, which it keeps writing while its heap grows.
static void pool(const char *unused) {
    (void)unused;
    enum { POOL_BYTES = 80 * MB };
    char *memory = map(POOL_BYTES, MAP_PRIVATE, -1);
    static struct node *volatile lists[48];
    for (int i = 0; i < COUNT(lists); i++) {
        write_to_each_page(memory, POOL_BYTES);
        lists[i] = make_list(1);
        usleep(i < 32 ? 0 : 20000); // the first collection has begun by then
    }
    for (say_ready(); input_is_open(); usleep(1000))
        lose(MEDIUM, 64);
}

// It keeps writing to its heap until its input ends.
static void busy(const char *megabytes) {
    live = make_list((size_t)atoi(megabytes));
    REQUIRE(printf("%d\n", getpid()) > 0 && fflush(stdout) == 0 && fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK) == 0);
    for (char byte; read(STDIN_FILENO, &byte, 1) != 0; usleep(5000))
        for (struct node *node = live; node; node = node->next)
            node->value[0]++;
}

// Its only pointers to 16 MB lie where a fork does not copy them. It then waits for its input to end.
static void uncopied(const char *unused) {
    (void)unused;
    static const int advice[] = {MADV_DONTFORK, MADV_WIPEONFORK};
    for (int i = 0; i < COUNT(advice); i++) {
        struct node **page = map(PAGE, MAP_PRIVATE, -1);
        REQUIRE(madvise(page, PAGE, advice[i]) == 0);
        *page = make_list(8);
    }
    scrub();
    REQUIRE(printf("%d\n", getpid()) > 0 && fflush(stdout) == 0 && getchar() == EOF);
}

static void leak_beside_list(void) {
    live = make_list(4);
    lose(MEDIUM, 48 * 1024);
}

static void shared_stack(const char *unused) {
    (void)unused;
    static ucontext_t outside, coroutine;
    REQUIRE(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = map(MB, MAP_SHARED, -1), .ss_size = MB};
    coroutine.uc_link = &outside;
    makecontext(&coroutine, leak_beside_list, 0);
    REQUIRE(swapcontext(&outside, &coroutine) == 0);
}

// A worker keeps writing to private huge pages, and its master's reservation leaves the pool with none to spare.
static void huge_pages(const char *unused) {
    (void)unused;
    enum { HUGE = 2 * MB, FLAGS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB };
    volatile char *page = mmap(NULL, HUGE, PROT_READ | PROT_WRITE, FLAGS, -1, 0);
    skip_unless(page != MAP_FAILED, "vm.nr_hugepages has none to spare");
    void *spare = mmap(NULL, HUGE, PROT_READ | PROT_WRITE, FLAGS, -1, 0);
    skip_unless(spare != MAP_FAILED && munmap(spare, HUGE) == 0, "vm.nr_hugepages has only one to spare");
    go_on_in_child();
    page[0] = 1;
    for (int i = 0; i < 8; i++) // a bigger pool is left to its other users
        (void)!mmap(NULL, HUGE, PROT_READ | PROT_WRITE, FLAGS, -1, 0);
    live = make_list(4);
    for (int i = 0; i < 1024; i++, page[0]++)
        lose(MEDIUM, 32);
}

// A file can be sealed only once it has no shared and writable mapping, in any process.
static void seals(const char *unused) {
    (void)unused;
    live = make_list(4);
    say_ready();
    for (int i = 0; (i < 512 || input_is_open()) && !failures; i++) {
        int file = memfd_create("sealed", MFD_ALLOW_SEALING);
        REQUIRE(file >= 0 && ftruncate(file, PAGE) == 0);
        void **page = map(PAGE, MAP_SHARED, file);
        *page = make(MEDIUM, i);
        lose(MEDIUM, 100);
        verify(*page, MEDIUM, i, "a shared file");
        EXPECT(munmap(page, PAGE) == 0 && fcntl(file, F_ADD_SEALS, F_SEAL_WRITE) == 0);
        close(file);
    }
}

int main(int count, char **arguments) {
    (void)count;
    static const struct scene scenes[] = {{"pool", pool},
                                          {"busy", busy},
                                          {"uncopied", uncopied},
                                          {"shared-stack", shared_stack},
                                          {"huge-pages", huge_pages},
                                          {"seals", seals}};
    return play(scenes, COUNT(scenes), arguments);
}
