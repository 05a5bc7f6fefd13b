#include "settle.h"

#include "resume.h"

#include "base/assert.h"
#include "collector/collector.h"
#include "leaks/watch.h"
#include "platform/elf/symbols.h"
#include "platform/helpers/helper.h"

#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

// The collector learns by itself that a helper has ended. Telling it now only lets go of what the helper was using.
void settle_begin(void) {
    if (helpers_hold_off() && collector_try_lock()) {
        collector_settle();
        collector_unlock();
    }
    // Rule 5: no helper is left to outlive an exec.
    ASSERT(!helpers_may_be_running());
}

void settle_end(void) {
    // Rule 5: nor has one started meanwhile, with the right that the program has now given up.
    ASSERT(!helpers_may_be_running());
    helpers_allow();
}

// libc's forms of exec call each other directly, so each needs a wrapper.
// A leak check hears of each too, so that it can name a program that never reports.
#define EXECUTING(path, call)                                                                                          \
    ({                                                                                                                 \
        watch_before_exec(path);                                                                                       \
        int failure_ = SETTLED(call);                                                                                  \
        watch_exec_failed();                                                                                           \
        failure_;                                                                                                      \
    })

WRAPPER int execve(const char *path, char *const arguments[], char *const variables[]) {
    return EXECUTING(path, NEXT(execve)(path, arguments, variables));
}

WRAPPER int execvpe(const char *file, char *const arguments[], char *const variables[]) {
    return EXECUTING(file, NEXT(execvpe)(file, arguments, variables));
}

WRAPPER int fexecve(int fd, char *const arguments[], char *const variables[]) {
    return EXECUTING(NULL, NEXT(fexecve)(fd, arguments, variables));
}

// glibc has had it since 2.34.
WRAPPER int execveat(int directory, const char *path, char *const arguments[], char *const variables[], int flags) {
    return EXECUTING(path, (int)NEXT(syscall)(SYS_execveat, directory, path, arguments, variables, flags));
}

WRAPPER int execv(const char *path, char *const arguments[]) {
    return EXECUTING(path, NEXT(execv)(path, arguments));
}

WRAPPER int execvp(const char *file, char *const arguments[]) {
    return EXECUTING(file, NEXT(execvp)(file, arguments));
}

typedef int exec_function(const char *path, char *const arguments[], char *const variables[]);

// With `variables_follow`, they come after the null that ends the list.
static int exec_list(exec_function *exec, const char *path, const char *first, va_list rest, bool variables_follow) {
    size_t count = 1;
    va_list counting;
    va_copy(counting, rest);
    for (const char *argument = first; argument; argument = va_arg(counting, const char *))
        count++;
    va_end(counting);
    char *arguments[count];
    arguments[0] = (char *)first;
    for (size_t i = 1; i < count; i++)
        arguments[i] = va_arg(rest, char *);
    return EXECUTING(path, exec(path, arguments, variables_follow ? va_arg(rest, char *const *) : environ));
}

#define EXEC_LIST(name, exec, variables_follow)                                                                        \
    WRAPPER int name(const char *path, const char *first, ...) {                                                       \
        va_list rest;                                                                                                  \
        va_start(rest, first);                                                                                         \
        int result = exec_list(NEXT(exec), path, first, rest, variables_follow);                                       \
        va_end(rest);                                                                                                  \
        return result;                                                                                                 \
    }

EXEC_LIST(execl, execve, false)
EXEC_LIST(execle, execve, true)
EXEC_LIST(execlp, execvpe, false)
