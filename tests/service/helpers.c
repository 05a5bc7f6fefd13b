// A program cannot tell that processes work for the collector.
#include "scene.h"

#include <limits.h>
#include <linux/capability.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

static struct node *volatile live;

static void leak_until_helped(void) {
    for (int i = 0; i < 20000 && !has_child(); i++)
        lose(MEDIUM, 64);
    REQUIRE(has_child());
}

static long keep_capabilities(void) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3];
    return syscall(SYS_capget, &header, data) || syscall(SYS_capset, &header, data);
}

// Whether the call is allowed to this user does not matter.
#define ENDS_HELPERS(call)                                                                                             \
    (leak_until_helped(), (void)!(call), has_child() ? fail("a helper outlived %s", #call) : (void)0)

static void rights(const char *unused) {
    (void)unused;
    live = make_list(4);
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_NPROC, &limit) == 0);
    ENDS_HELPERS(setuid(getuid()));
    ENDS_HELPERS(syscall(SYS_setresuid, -1, -1, -1));
    ENDS_HELPERS(setgid(getgid()));
    ENDS_HELPERS(setfsuid(getuid()));
    ENDS_HELPERS(setgroups(0, NULL));
    ENDS_HELPERS(keep_capabilities());
    ENDS_HELPERS(setrlimit(RLIMIT_NPROC, &limit));
    ENDS_HELPERS(syscall(SYS_prlimit64, 0, RLIMIT_NPROC, &limit, NULL));
    ENDS_HELPERS(prctl(PR_CAPBSET_DROP, CAP_SYS_BOOT, 0, 0, 0));
    ENDS_HELPERS(syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    ENDS_HELPERS(setns(-1, 0));
    ENDS_HELPERS(syscall(SYS_unshare, 0));
    ENDS_HELPERS(chroot("/"));
    ENDS_HELPERS(prctl(PR_SET_DUMPABLE, 0, 0, 0, 0));
}

// It makes the same test as unshare(CLONE_NEWUSER), and changes nothing.
static void alone(const char *unused) {
    (void)unused;
    skip_unless(unshare(CLONE_VM) == 0, "unshare is forbidden");
    live = make_list(4);
    for (int i = 0; i < 20; i++) {
        leak_until_helped();
        EXPECT(unshare(CLONE_VM) == 0 && !has_child());
    }
}

static void executes(const char *how) {
    char *arguments[] = {"helpers", "childless", NULL};
    live = make_list(4);
    leak_until_helped();
    if (strcmp(how, "syscall") == 0)
        syscall(SYS_execve, "/proc/self/exe", arguments, environ);
    else
        execv("/proc/self/exe", arguments);
    fail("exec failed");
}

static void childless(const char *unused) {
    (void)unused;
    EXPECT(!has_child());
}

// The helper is the one that a request from outside starts.
static void is_asked(const char *what) {
    live = make_list(32);
    REQUIRE(setuid(getuid()) == 0 && printf("%d\n", getpid()) > 0 && fflush(stdout) == 0);
    for (int i = 0; i < 100000 && !has_child(); i++)
        usleep(200);
    REQUIRE(has_child());
    if (strcmp(what, "exec") == 0)
        execl("/proc/self/exe", "helpers", "childless", NULL);
    EXPECT(setuid(getuid()) == 0 && !has_child());
}

static bool write_to(const char *folder, const char *name, const char *text) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    int file = open(path, O_WRONLY);
    bool written = write(file, text, strlen(text)) > 0;
    close(file);
    return written;
}

// A process in a frozen cgroup of version 1 does not die when it is killed, like one that waits for a frozen disk.
static void has_stuck_helper(const char *freezer) {
    live = make_list(16);
    for (bool stuck = false; !stuck;) {
        char helper[32] = "";
        leak_until_helped();
        int children = open("/proc/thread-self/children", O_RDONLY);
        skip_unless(children >= 0, "the kernel does not list children");
        REQUIRE(read(children, helper, sizeof helper - 1) > 0 && close(children) == 0);
        helper[strcspn(helper, " ")] = '\0';
        write_to(freezer, "cgroup.procs", helper);
        usleep(10000);
        REQUIRE(setuid(getuid()) == 0);
        stuck = has_child();
    }
    lose(MEDIUM, 32 * 1024);
    REQUIRE(write_to(freezer, "freezer.state", "THAWED"));
    for (int i = 0; i < 10000 && setuid(getuid()) == 0 && has_child(); i++)
        usleep(1000);
    EXPECT(!has_child());
}

static void *rest(void *unused) {
    await(1);
    return unused;
}

APART pid_t start_brief_child(bool by_fork) {
    pid_t child = by_fork ? fork() : vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (child == 0)
        _exit(0);
    REQUIRE(child > 0);
    return child;
}

// A thread that has been joined keeps its place until it has run to its very end.
static void await_release_of_threads(void) {
    enum { LINKS_WITH_ONE_THREAD = 3 };
    for (struct stat tasks; REQUIRE(stat("/proc/self/task", &tasks) == 0), tasks.st_nlink > LINKS_WITH_ONE_THREAD;)
        usleep(1000);
}

// There is room for `places` besides this process, in a cgroup of its own.
static void fills_its_places(const char *places) {
    enum { MOST = 64 };
    int count = atoi(places);
    live = make_list(4);
    for (int round = 0; round < 6; round++) {
        if (count > 16)
            leak_until_helped();
        else
            lose(MEDIUM, 8 * 1024);
        pid_t children[MOST];
        pthread_t threads[MOST];
        stage = 0;
        for (int i = 0; i < count; i++) {
            if (round % 3 == 0)
                threads[i] = start(rest, NULL);
            else
                children[i] = start_brief_child(round % 3 == 1);
        }
        advance();
        for (int i = 0; i < count; i++)
            if (round % 3 == 0)
                join(threads[i]);
            else
                REQUIRE(waitpid(children[i], NULL, 0) == children[i]);
        await_release_of_threads();
    }
}

static void stays_within_its_users_limit(const char *unused) {
    (void)unused;
    skip_unless(setrlimit(RLIMIT_NPROC, &(struct rlimit){2, 2}) == 0 && setuid(1000000000 + getpid()) == 0,
                "becoming a user with no other process takes root");
    fills_its_places("1");
}

static volatile sig_atomic_t signals, continuations;

static void count(int number) {
    ++*(number == SIGCHLD ? &signals : &continuations);
}

// The test stops and continues the job again and again.
static void is_stopped(const char *unused) {
    (void)unused;
    signal(SIGCHLD, count);
    signal(SIGCONT, count);
    live = make_list(16);
    REQUIRE(puts("ready") >= 0 && fflush(stdout) == 0);
    for (int helped = 0; helped < 20 && !signals;) {
        int before = continuations;
        lose(MEDIUM, 64);
        helped += continuations != before && has_child();
    }
    EXPECT(signals == 0);
}

int main(int count, char **arguments) {
    (void)count;
    static const struct scene scenes[] = {
        {"rights", rights},
        {"alone", alone},
        {"executes", executes},
        {"childless", childless},
        {"asked", is_asked},
        {"places", fills_its_places},
        {"user-limit", stays_within_its_users_limit},
        {"stopped", is_stopped},
        {"stuck", has_stuck_helper},
    };
    return play(scenes, COUNT(scenes), arguments);
}
