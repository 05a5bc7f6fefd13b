// soak SECONDS: threads that come and go, fork, dlopen and signals, all over one shared table of checked
// lists. It prints its resident size in KB once a second, and fails if a block is damaged or an activity stops.
#include "../hazards/hazard.h"
#include <dlfcn.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/time.h>

enum { SLOTS = 2048, LONGEST = 6, STALL_SECONDS = 60 };
// On a busy machine the run goes on until this many shuffles, which leak some 90 MB: enough for two collections.
enum { LEAST_SHUFFLES = 50000 };

// `size` is that of `content`, which holds the pattern of `seed`. `next` points into the middle of the next node.
struct node {
    size_t size;
    int seed;
    char *next;
    char content[];
};

static struct node *table[SLOTS];
static volatile bool stopping;
static volatile long signals;

static struct node *next_of(const struct node *node) {
    return node->next ? (struct node *)(node->next - sizeof *node) : NULL;
}

static size_t pick_size(unsigned *seed) {
    int odds = rand_r(seed) % 1000;
    return rand_r(seed) % (odds == 0 ? 8 * LARGE : odds < 30 ? 4 * PAGE : 256);
}

static struct node *build(unsigned *seed) {
    struct node *head = NULL;
    for (int length = 1 + rand_r(seed) % LONGEST; length > 0; length--) {
        size_t size = pick_size(seed), whole = sizeof *head + size;
        int way = rand_r(seed) % 8;
        struct node *node = way == 0   ? calloc(1, whole)
                            : way == 1 ? aligned_alloc(64, (whole + 63) / 64 * 64)
                                       : malloc(whole);
        REQUIRE(node && (way != 0 || (node->size == 0 && (!size || !node->content[size - 1]))));
        *node = (struct node){size, rand_r(seed), head ? head->content : NULL};
        fill(node->content, size, node->seed);
        head = node;
    }
    return head;
}

static void check(const struct node *node) {
    for (; node; node = next_of(node))
        REQUIRE(node->size < 8 * LARGE && intact(node->content, node->size, node->seed));
}

static void discard(struct node *node, bool leak) {
    for (struct node *next; node; node = next) {
        next = next_of(node);
        leak ? abandon(node) : free(node);
    }
}

// Takes a list out of the table, and puts back the same, a resized one or a new one.
static void shuffle(unsigned *seed) {
    struct node *list = __atomic_exchange_n(&table[rand_r(seed) % SLOTS], NULL, __ATOMIC_SEQ_CST);
    check(list);
    int action = rand_r(seed) % 4;
    if (!list || action < 2) {
        discard(list, action);
        list = build(seed);
    } else if (action == 2) {
        size_t size = pick_size(seed);
        REQUIRE(list = realloc(list, sizeof *list + size));
        REQUIRE(intact(list->content, size < list->size ? size : list->size, list->seed));
        fill(list->content, list->size = size, list->seed);
    }
    list = __atomic_exchange_n(&table[rand_r(seed) % SLOTS], list, __ATOMIC_SEQ_CST);
    check(list);
    discard(list, true);
}

static void *brief(void *argument) {
    unsigned seed = ((struct node *)argument)->seed;
    for (int i = 0; i < 100; i++)
        shuffle(&seed);
    return argument;
}

static void threads(unsigned *seed) {
    struct node *list = join(start(brief, build(seed)));
    check(list);
    discard(list, true);
}

static void forks(unsigned *seed) {
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        for (int i = 0; i < 3000; i++)
            shuffle(seed);
        _exit(0);
    }
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    usleep(200000);
}

static void plugins(unsigned *seed) {
    void *plugin = dlopen("libm.so.6", rand_r(seed) % 2 ? RTLD_LAZY : RTLD_NOW | RTLD_DEEPBIND);
    REQUIRE(plugin && dlsym(plugin, "cos") && dlclose(plugin) == 0);
    usleep(5000);
}

// No signal of the program's reaches this thread, so its wait must run its course.
static void events(unsigned *seed) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    int poller = epoll_create1(0), fd = eventfd(1, 0);
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = build(seed)};
    REQUIRE(epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event) == 0);
    event.data.ptr = NULL;
    scrub();
    REQUIRE(poll(NULL, 0, 100) == 0 && epoll_wait(poller, &event, 1, -1) == 1);
    check(event.data.ptr);
    discard(event.data.ptr, true);
    close(fd), close(poller);
}

static struct activity {
    const char *name;
    void (*step)(unsigned *seed);
    volatile long steps;
    long steps_seen;
    double seen_at;
} activities[] = {{.name = "first shuffler", shuffle}, {.name = "second shuffler", shuffle},
                  {.name = "threads", threads},        {.name = "forks", forks},
                  {.name = "plugins", plugins},        {.name = "events", events}};

static void *repeat(void *argument) {
    struct activity *activity = argument;
    unsigned seed = activity - activities;
    do {
        activity->step(&seed);
        activity->steps++;
    } while (!stopping);
    return NULL;
}

static void count_signal(int number) {
    (void)number;
    signals++;
}

static long resident_kb(void) {
    FILE *file = fopen("/proc/self/statm", "r");
    long pages;
    REQUIRE(file && fscanf(file, "%*d %ld", &pages) == 1 && fclose(file) == 0);
    return pages * (PAGE / 1024);
}

static void watch(void) {
    for (struct activity *activity = activities; activity < activities + COUNT(activities); activity++) {
        if (activity->steps != activity->steps_seen || activity->seen_at == 0) {
            activity->steps_seen = activity->steps, activity->seen_at = seconds();
        } else if (seconds() - activity->seen_at > STALL_SECONDS) {
            fail("stalled: %s", activity->name);
            _exit(1);
        }
    }
    dprintf(STDOUT_FILENO, "%ld\n", resident_kb());
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    REQUIRE(sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal, .sa_flags = SA_RESTART}, NULL) == 0);
    pthread_t workers[COUNT(activities)];
    for (int i = 0; i < COUNT(workers); i++)
        workers[i] = start(repeat, &activities[i]);
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    REQUIRE(setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL) == 0);
    for (long left = strtol(argv[1], NULL, 10); left > 0 || activities[0].steps + activities[1].steps < LEAST_SHUFFLES;
         left--) {
        REQUIRE(sleep(1) == 0);
        watch();
    }
    stopping = true;
    for (int i = 0; i < COUNT(workers); i++)
        join(workers[i]);
    for (int i = 0; i < SLOTS; i++)
        check(table[i]);
    EXPECT(signals > 0);
    return failures != 0;
}
