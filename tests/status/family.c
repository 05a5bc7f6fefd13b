// A prefork server: 16 MB that it shares with two workers, each of which has 4 MB of its own, and a child that is not
// on Gleaner. It prints its pid once all are ready, and they end when their input does.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MB = 1 << 20, SHARED_MB = 16, OWN_MB = 4, WORKERS = 2 };

static void *volatile shared, *volatile own;

int main(void) {
    int ready[2], status = 0, failed = 0;
    char byte;
    shared = memset(malloc(SHARED_MB * MB), 1, SHARED_MB * MB);
    if (pipe(ready) != 0)
        return 1;
    for (int i = 0; i < WORKERS; i++) {
        if (fork() == 0) {
            own = memset(malloc(OWN_MB * MB), 1, OWN_MB * MB);
            close(ready[1]);
            return (int)read(STDIN_FILENO, &byte, 1);
        }
    }
    if (fork() == 0) {
        dup2(ready[1], STDOUT_FILENO);
        close(ready[1]);
        return execle("/bin/sh", "sh", "-c", "exec >&-; read line || true", NULL, (char *[]){NULL});
    }
    close(ready[1]);
    if (read(ready[0], &byte, 1) != 0)
        return 1;
    printf("%d\n", getpid());
    fflush(stdout);
    while (wait(&status) > 0)
        failed |= status;
    return failed != 0;
}
