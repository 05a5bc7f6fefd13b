// A program that uses as much of the library as it can while something is wrong, and checks that its blocks survive.
//
//   victim refuse NUMBER ERRNO early|late   a seccomp filter fails that system call, when the library makes it
//   victim allow NUMBER...                  a filter kills the process if the library makes any other
//   victim no-descriptors | no-proc | deaf-thread | dropped-privilege
//
// It prints how many allocations failed.
#include "../hazards/hazard.h"
#include <grp.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sched.h>
#include <stddef.h>
#include <sys/epoll.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { KEPT = 24, ROUNDS = 12, MOST_CALLS = 100, CANNOT_SET_UP = 77, NOBODY = 65534 };
static long refused;
static uintptr_t code_begin, code_end;

static int find_code(struct dl_phdr_info *module, size_t size, void *unused) {
    (void)size, (void)unused;
    for (int i = 0; strstr(module->dlpi_name, "libgleaner-preload") && i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_flags & PF_X) {
            code_begin = module->dlpi_addr + module->dlpi_phdr[i].p_vaddr;
            code_end = code_begin + module->dlpi_phdr[i].p_memsz;
        }
    }
    return 0;
}

#define LOAD(field, half) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field) + 4 * (half))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)

// Applies to calls whose instruction is in the library. The low half of an address tells, as all the libraries
// lie within 4 GB and the program's own code makes no call that is filtered.
static void filter(char **numbers, int count, unsigned listed, unsigned unlisted) {
    dl_iterate_phdr(find_code, NULL);
    REQUIRE(code_begin && count <= MOST_CALLS);
    struct sock_filter program[16 + 2 * MOST_CALLS] = {
        LOAD(instruction_pointer, 0),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, (uint32_t)code_begin),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, (uint32_t)(code_end - code_begin), 0, 1),
        RETURN(SECCOMP_RET_ALLOW),
        LOAD(nr, 0),
    };
    unsigned short length = 5;
    for (int i = 0; i < count; i++) {
        program[length++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, atoi(numbers[i]), 0, 1);
        program[length++] = (struct sock_filter)RETURN(listed);
    }
    program[length++] = (struct sock_filter)RETURN(unlisted);
    struct sock_fprog whole = {length, program};
    // Past the wrappers, like a filter that an operator has set: Gleaner is not to read it and steer round it.
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        SYS_CALL(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &whole) != 0)
        _exit(CANNOT_SET_UP);
}

static void refuse(char **argv) {
    filter(argv + 2, 1, SECCOMP_RET_ERRNO | atoi(argv[3]), SECCOMP_RET_ALLOW);
}

// Runs before the library's constructor and its first allocation.
static void early(int argc, char **argv, char **envp) {
    (void)envp;
    if (argc == 5 && strcmp(argv[1], "refuse") == 0 && strcmp(argv[4], "early") == 0)
        refuse(argv);
    if (argc > 1 && strcmp(argv[1], "allow") == 0)
        filter(argv + 2, argc - 2, SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS);
}
__attribute__((section(".preinit_array"), used)) static void (*const run_early)(int, char **, char **) = early;

static void *granted(void *block) {
    if (!block) {
        EXPECT(errno == ENOMEM);
        __atomic_fetch_add(&refused, 1, __ATOMIC_RELAXED);
    }
    return block;
}

static size_t size_of(int index) {
    static const size_t sizes[] = {SMALL, MEDIUM, PAGE, LARGE};
    return sizes[index % COUNT(sizes)];
}

APART void plant(void **slots) {
    for (int i = 0; i < KEPT; i++)
        if ((slots[i] = granted(malloc(size_of(i)))))
            fill(slots[i], size_of(i), i);
}

APART void inspect(void **slots, const char *place) {
    for (int i = 0; i < KEPT; i++)
        if (slots[i])
            verify(slots[i], size_of(i), i, place);
}

APART void leak(int rounds) {
    for (int i = 0; i < rounds * 64; i++) {
        char *block = granted(calloc(1, size_of(i)));
        if (!block)
            continue;
        EXPECT(block[0] == 0 && block[size_of(i) - 1] == 0);
        memset(block, 0xcc, size_of(i));
        abandon(block);
    }
}

APART void grow_and_free(void) {
    char *block = granted(malloc(GIANT));
    if (!block)
        return;
    fill(block, PAGE, 1);
    char *grown = granted(realloc(block, 4 * GIANT));
    verify(grown ? grown : block, PAGE, 1, "resized block");
}

static void *bystander(void *deaf) {
    if (deaf) // Only an instruction of the program's own gets past the wrappers.
        SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &(uint64_t){UINT64_MAX}, NULL, sizeof(uint64_t));
    void *slots[KEPT];
    plant(slots);
    scrub();
    advance();
    while (!churned)
        poll(NULL, 0, 5);
    inspect(slots, "stack of another thread");
    return NULL;
}

static void go_wrong(int argc, char **argv) {
    if (argc == 5 && strcmp(argv[1], "refuse") == 0 && strcmp(argv[4], "late") == 0) {
        refuse(argv);
    } else if (strcmp(argv[1], "no-descriptors") == 0) {
        REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
        while (dup(STDIN_FILENO) >= 0)
            continue;
    } else if (strcmp(argv[1], "dropped-privilege") == 0) {
        if (setgroups(0, NULL) != 0 || setgid(NOBODY) != 0 || setuid(NOBODY) != 0)
            _exit(CANNOT_SET_UP);
    }
}

// In a namespace of its own, which a process must enter while it has one thread.
static void hide_proc(void) {
    if ((unshare(CLONE_NEWNS) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 || mount("none", "/proc", "tmpfs", 0, NULL) != 0)
        _exit(CANNOT_SET_UP);
}

int main(int argc, char **argv) {
    REQUIRE(argc > 1);
    if (strcmp(argv[1], "no-proc") == 0)
        hide_proc();
    static void *globals[KEPT];
    void **sealed = map(PAGE, MAP_PRIVATE, -1), **shared = map(PAGE, MAP_SHARED, -1);
    plant(globals), plant(sealed), plant(shared);
    REQUIRE(mprotect(sealed, PAGE, PROT_NONE) == 0);
    int poller = epoll_create1(0);
    pthread_t thread;
    bool threaded = pthread_create(&thread, NULL, bystander, strcmp(argv[1], "deaf-thread") == 0 ? argv : NULL) == 0;
    if (threaded)
        await(1);
    leak(ROUNDS / 4);
    go_wrong(argc, argv);

    int ends[2];
    if (pipe(ends) == 0)
        EXPECT(epoll_ctl(poller, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){.data.ptr = granted(malloc(SMALL))}) ==
               0);
    scrub();
    leak(ROUNDS);
    grow_and_free();
    pid_t child = fork();
    REQUIRE(child >= 0);
    leak(ROUNDS / 4);
    REQUIRE(mprotect(sealed, PAGE, PROT_READ) == 0);
    inspect(globals, "global"), inspect(sealed, "PROT_NONE mapping");
    closefrom(32); // Leaves room for the stats file.
    if (child == 0)
        _exit(failures != 0);
    int status;
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
    inspect(shared, "shared mapping");
    churned = true;
    if (threaded)
        join(thread);
    printf("%ld\n", refused);
    return failures != 0;
}
