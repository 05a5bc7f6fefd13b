// A prefork server: prefork SHARED_MB LEAK_KB_PER_SECOND. The master loads the data, prints a line, and keeps eight
// workers. SIGHUP replaces them, one at a time, and SIGTERM ends it. It fails if a worker does.
#include "scene.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum { WORKERS = 8, REQUESTS_PER_SECOND = 20, SESSIONS = 2000, SESSION_BYTES = 500, RECORDS_PER_REQUEST = 1000 };

static volatile sig_atomic_t ending;

static void note_ending(int number) {
    (void)number;
    ending = 1;
}

static void serve(struct record *shared, size_t leak) {
    static unsigned char *sessions[SESSIONS];
    struct record *cursor = shared;
    for (unsigned request = 0; !ending; request++, usleep(1000000 / REQUESTS_PER_SECOND)) {
        for (int i = 0; i < RECORDS_PER_REQUEST; i++) {
            REQUIRE(!cursor->next || cursor->next->number + 1 == cursor->number);
            cursor = cursor->next ? cursor->next : shared;
        }
        // Reference counts are written here and there.
        if (request < SESSIONS)
            cursor->uses++;
        for (unsigned i = request % 10; i < SESSIONS; i += 10) {
            REQUIRE(!sessions[i] || sessions[i][SESSION_BYTES - 1] == i % 256);
            free(sessions[i]);
            REQUIRE((sessions[i] = malloc(SESSION_BYTES)));
            memset(sessions[i], (int)(i % 256), SESSION_BYTES);
        }
        lose(leak / REQUESTS_PER_SECOND);
    }
}

static pid_t start_worker(struct record *shared, size_t leak, const sigset_t *signals) {
    pid_t worker = fork();
    REQUIRE(worker >= 0);
    if (worker == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        signal(SIGTERM, note_ending);
        sigprocmask(SIG_UNBLOCK, signals, NULL);
        serve(shared, leak);
        exit(0);
    }
    return worker;
}

static void end_worker(pid_t worker) {
    int status;
    REQUIRE(kill(worker, SIGTERM) == 0 && waitpid(worker, &status, 0) == worker);
    REQUIRE(status == 0);
}

int main(int argc, char **argv) {
    REQUIRE(argc == 3);
    // So that a test that is cut short leaves nothing running.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    struct record *shared = load(strtoul(argv[1], NULL, 10) * MB);
    size_t leak = strtoul(argv[2], NULL, 10) << 10;
    pid_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        workers[i] = start_worker(shared, leak, &signals);
    REQUIRE(write(STDOUT_FILENO, "ready\n", 6) == 6);
    for (int number = SIGHUP; number == SIGHUP;) {
        REQUIRE(sigwait(&signals, &number) == 0);
        for (int i = 0; i < WORKERS; i++) {
            pid_t old = workers[i];
            if (number == SIGHUP)
                workers[i] = start_worker(shared, leak, &signals);
            end_worker(old);
        }
    }
    check(shared);
    return 0;
}
