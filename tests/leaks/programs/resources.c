// Takes descriptors, mappings, threads and reachable blocks, each in a function of its own, and with the argument
// `tidy` gives them all back. Either way it has libc keep things for itself.
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <locale.h>
#include <pthread.h>
#include <pwd.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SCENE __attribute__((noinline, used)) static void

static bool tidy;
static void *volatile kept[2];

static void need(bool truth) {
    if (!truth)
        exit(1);
}

static void done_with(int descriptor) {
    need(descriptor > 2 && (!tidy || close(descriptor) == 0));
}

SCENE by_open(void) {
    done_with(open("/dev/null", O_RDONLY));
}

SCENE by_socket(void) {
    done_with(socket(AF_UNIX, SOCK_DGRAM, 0));
}

SCENE by_pipe(void) {
    int ends[2];
    need(pipe(ends) == 0);
    done_with(ends[0]);
    done_with(ends[1]);
}

SCENE by_dup(void) {
    done_with(dup(0));
    done_with(dup2(0, 70));
    done_with(fcntl(0, F_DUPFD, 80));
}

SCENE by_others(void) {
    done_with(epoll_create1(0));
    done_with((int)syscall(SYS_openat, AT_FDCWD, "/", O_RDONLY));
}

SCENE by_number(void) {
    int ends[2];
    need(syscall(SYS_pipe2, ends, 0) == 0);
    close(ends[0]);
    done_with(ends[1]);
    done_with((int)syscall(SYS_fcntl, 0, F_DUPFD, 90));
}

SCENE by_fopen(void) {
    FILE *file = fopen("/dev/zero", "r");
    need(file && (!tidy || fclose(file) == 0));
}

SCENE by_opendir(void) {
    DIR *folder = kept[0] = opendir("/");
    need(folder && (!tidy || closedir(folder) == 0));
}

SCENE by_message(void) {
    int ends[2], passed = 0;
    union {
        struct cmsghdr head;
        char bytes[CMSG_SPACE(sizeof passed)];
    } control = {{.cmsg_len = CMSG_LEN(sizeof passed), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    struct msghdr message = {.msg_iov = &(struct iovec){&(char){0}, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    memcpy(CMSG_DATA(&control.head), &passed, sizeof passed);
    need(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && sendmsg(ends[0], &message, 0) == 1 &&
         recvmsg(ends[1], &message, 0) == 1);
    memcpy(&passed, CMSG_DATA(&control.head), sizeof passed);
    close(ends[0]);
    close(ends[1]);
    done_with(passed);
}

SCENE by_mmap(void) {
    char *pages = mmap(NULL, 3 << 12, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    need(pages != MAP_FAILED && munmap(pages, tidy ? 3 << 12 : 1 << 12) == 0);
    need(munmap(pages, (size_t)1 << 60) != 0 && syscall(SYS_munmap, pages, (size_t)1 << 60) != 0);
}

static void *work(void *for_ever) {
    while (for_ever)
        pause();
    return NULL;
}

SCENE by_thread(void) {
    pthread_t thread;
    need(pthread_create(&thread, NULL, work, NULL) == 0 && (!tidy || pthread_join(thread, NULL) == 0));
}

SCENE by_thread_on_own_stack(void) {
    static _Alignas(4096) char stack[256 << 10];
    pthread_attr_t attributes;
    pthread_t thread;
    clockid_t clock;
    need(pthread_attr_init(&attributes) == 0 && pthread_attr_setstack(&attributes, stack, sizeof stack) == 0 &&
         pthread_create(&thread, &attributes, work, NULL) == 0);
    while (pthread_getcpuclockid(thread, &clock) == 0)
        usleep(1000);
    need(!tidy || pthread_join(thread, NULL) == 0);
}

SCENE by_endless_thread(void) {
    pthread_t thread;
    need(pthread_create(&thread, NULL, work, &tidy) == 0 && (!tidy || pthread_detach(thread) == 0));
}

SCENE by_keeping(void) {
    char **list = kept[1] = malloc(48);
    list[0] = strdup("kept");
    if (tidy) {
        free(list[0]);
        free(list);
    }
}

SCENE use_libc(void) {
    static const char *volatile home;
    setlocale(LC_ALL, "C.UTF-8");
    setenv("ADDED", "1", true);
    const struct passwd *user = getpwuid(0);
    home = user ? user->pw_dir : "";
    printf("%s %d %s\n", home, localtime(&(time_t){0})->tm_year, strerror(12345));
    fflush(stdout);
    // libc opens the same file under the same number, and keeps it.
    close(open("/etc/passwd", O_RDONLY));
    need(getpwent() != NULL);
    need(!dlopen("no such library", RTLD_NOW));
}

int main(int argc, char **argv) {
    tidy = argc > 1 && strcmp(argv[1], "tidy") == 0;
    bool has_threads = argc < 2 || strcmp(argv[1], "no-threads") != 0;
    use_libc();
    by_open();
    by_socket();
    by_pipe();
    by_dup();
    by_others();
    by_number();
    by_fopen();
    by_opendir();
    by_message();
    by_mmap();
    by_keeping();
    if (has_threads) {
        by_thread();
        by_thread_on_own_stack();
        by_endless_thread();
    }
    // What the child inherits is not its own.
    if (argc > 1 && strcmp(argv[1], "fork") == 0) {
        if (fork() == 0) {
            by_socket();
            _exit(0);
        }
        wait(NULL);
    }
    return 0;
}
