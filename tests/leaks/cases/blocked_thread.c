// A worker loses a block and then waits for ever. Neither its dead stack nor its scratch registers hide the leak.
// expect: direct 88 bytes 1 objects in handle < worker
#include "../../port/machine.h"
#include "case.h"
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static volatile long worker_id;

FRAME static void handle(void) {
    USE(malloc(88));
}

static void *worker(void *unused) {
    handle();
    worker_id = syscall(SYS_gettid); // variadic, so it spills whatever malloc left in the argument registers
    for (;;)
        pause();
    return unused;
}

static int is_paused(void) {
    char text[64] = "";
    snprintf(text, sizeof text, "/proc/self/task/%ld/syscall", worker_id);
    int file = open(text, O_RDONLY);
    int paused = read(file, text, sizeof text - 1) > 0 && strtol(text, NULL, 10) == MACHINE_PAUSE_CALL;
    close(file);
    return paused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    for (int i = 0; i < 2000 && !is_paused(); i++)
        usleep(1000);
    return 0;
}
