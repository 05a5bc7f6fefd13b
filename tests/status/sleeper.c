// Holds some memory, loses some, says so, and then waits for its input to end. It fails if that wait is cut short, or
// if it is left with a child. Its arguments are things to do first.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MB = 1 << 20, HELD_MB = 6, LOST_MB = 3, BLOCK_BYTES = 1000, UNTOUCHED_MB = 10, NOBODY = 65534 };

static void *volatile untouched;

static void *chain(int megabytes, int linked) {
    void *head = NULL;
    for (int i = 0; i < megabytes * 1024; i++) {
        void **block = memset(malloc(BLOCK_BYTES), 0, BLOCK_BYTES);
        *block = linked ? head : NULL;
        head = block;
    }
    return head;
}

static void *live(void *unused) {
    // With luck, the only pointer to this chain is in a register.
    void *held = chain(HELD_MB, 1);
    chain(LOST_MB, 0);
    untouched = malloc((size_t)UNTOUCHED_MB * MB);
    printf("%d\n", getpid());
    fflush(stdout);
    int ready = poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 3600 * 1000);
    int has_child = waitpid(-1, NULL, WNOHANG | __WALL) >= 0 || errno != ECHILD;
    free(held);
    exit(ready != 1 ? 10 : has_child ? 11 : 0);
    return unused;
}

static void forbid_clone(void) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
        exit(15);
}

static void continue_in_child(void) {
    chain(2, 0);
    printf("%d\n", getpid());
    fflush(stdout);
    int status = 0;
    if (getchar() == EOF)
        exit(12);
    if (fork() != 0)
        exit(wait(&status) > 0 && WIFEXITED(status) ? WEXITSTATUS(status) : 13);
}

int main(int argc, char **argv) {
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0); // a huge page would make part of the untouched block resident
    for (char **step = argv + 1; step < argv + argc; step++) {
        pthread_t thread;
        if (strcmp(*step, "change-user") == 0 && (setgid(NOBODY) != 0 || setuid(NOBODY) != 0))
            return 14;
        if (strcmp(*step, "no-processes") == 0 && setrlimit(RLIMIT_NPROC, &(struct rlimit){0, 0}) != 0)
            return 16;
        if (strncmp(*step, "name=", 5) == 0)
            prctl(PR_SET_NAME, *step + 5);
        if (strcmp(*step, "forbid-clone") == 0)
            forbid_clone();
        if (strcmp(*step, "exec") == 0)
            execl(argv[0], argv[0], NULL);
        if (strcmp(*step, "fork") == 0)
            continue_in_child();
        if (strcmp(*step, "thread") == 0 && pthread_create(&thread, NULL, live, NULL) == 0)
            pthread_exit(NULL);
    }
    live(NULL);
}
