// Does at once all that makes a late start of sampling dangerous: it loads libraries, forks, maps memory in a signal
// handler and while another thread is suspended, and allocates between a failed dlopen and dlerror. It says that it is
// running, goes on until its input ends, and aborts if it notices anything.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BIG = 1 << 16 };

static volatile int stopping;
static sem_t suspended, resumed;
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;

static void require(int truth) {
    if (!truth)
        abort();
}

static void map_and_unmap(void) {
    char *page = mmap(NULL, BIG, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(page != MAP_FAILED && munmap(page, BIG) == 0);
}

static void allocate(void) {
    errno = EDOM;
    void *volatile block = malloc(BIG);
    require(block && errno == EDOM);
    free(block);
}

static void wait_for(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0)
        continue;
}

static void suspend(int number) {
    int saved = errno;
    (void)number;
    map_and_unmap();
    sem_post(&suspended);
    wait_for(&resumed);
    errno = saved;
}

static void *mutate(void *unused) {
    while (!stopping) {
        pthread_mutex_lock(&table_lock);
        allocate();
        pthread_mutex_unlock(&table_lock);
        map_and_unmap();
        usleep(100);
    }
    return unused;
}

static int visit_module(struct dl_phdr_info *info, size_t size, void *unused) {
    (void)info, (void)size, (void)unused;
    pthread_mutex_lock(&table_lock);
    pthread_mutex_unlock(&table_lock);
    return 0;
}

static void *load(void *unused) {
    while (!stopping) {
        void *library = dlopen("libm.so.6", RTLD_NOW);
        require(library && dlclose(library) == 0);
        dl_iterate_phdr(visit_module, NULL);
        usleep(500);
    }
    return unused;
}

static int input_has_ended(void) {
    return poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 1) > 0;
}

static void run_threads(void) {
    pthread_t mutator, loader;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = suspend, .sa_flags = SA_RESTART}, NULL);
    require(pthread_create(&mutator, NULL, mutate, NULL) == 0 && pthread_create(&loader, NULL, load, NULL) == 0);
    while (!input_has_ended()) {
        pthread_kill(mutator, SIGUSR1);
        wait_for(&suspended);
        map_and_unmap();
        sem_post(&resumed);
        int status = 1;
        pid_t child = fork();
        if (child == 0) {
            allocate();
            map_and_unmap();
            _exit(0);
        }
        require(waitpid(child, &status, 0) == child && status == 0);
    }
    stopping = 1;
    require(pthread_join(mutator, NULL) == 0 && pthread_join(loader, NULL) == 0);
}

static void map_in_handler(int number) {
    int saved = errno;
    (void)number;
    map_and_unmap();
    errno = saved;
}

// Some of the signals come when a library is unmapped and still on the loader's list.
static void interrupt_the_loader(void) {
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = map_in_handler, .sa_flags = SA_RESTART}, NULL);
    ualarm(300, 300);
    while (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0) {
        allocate();
        void *library = dlopen("libm.so.6", RTLD_NOW);
        require(library && dlclose(library) == 0);
    }
    ualarm(0, 0);
}

static void *load_for_ever(void *unused) {
    dlopen("./pipe", RTLD_NOW);
    return unused;
}

static void say_running(void) {
    puts("running");
    fflush(stdout);
}

// The child says that it is running. A request that came before the fork could have libunwind loaded in time.
static void fork_beside_the_loader(void) {
    pthread_t loader;
    require(mkfifo("pipe", 0600) == 0 && pthread_create(&loader, NULL, load_for_ever, NULL) == 0 &&
            open("pipe", O_WRONLY) >= 0);
    int status = 1;
    pid_t child = fork();
    if (child == 0)
        say_running();
    while (child == 0 && !input_has_ended())
        allocate();
    _exit(child != 0 && (waitpid(child, &status, 0) != child || status != 0));
}

static void owe_a_message(void) {
    require(!dlopen("/absent/library.so", RTLD_NOW));
    while (!input_has_ended())
        allocate();
    const char *message = dlerror();
    require(message && strstr(message, "/absent/library.so"));
}

int main(int argc, char **argv) {
    if (argc > 1 && strcmp(argv[1], "forked") == 0)
        fork_beside_the_loader();
    say_running();
    if (argc > 1 && strcmp(argv[1], "threads") == 0)
        run_threads();
    else if (argc > 1 && strcmp(argv[1], "handler") == 0)
        interrupt_the_loader();
    else
        owe_a_message();
}
