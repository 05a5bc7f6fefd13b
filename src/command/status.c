#include "command/status.h"

#include "command/fail.h"
#include "status/client/formats.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pid_t parse_pid(const char *text) {
    if (!text)
        refuse("status needs the PID of a running process; see gleaner status --help");
    long pid = text[strspn(text, "0123456789")] ? 0 : strtol(text, NULL, 10);
    if (pid < 1 || pid > INT_MAX)
        refuse("'%s' is not a PID, which is a number above 0", text);
    return (pid_t)pid;
}

int status_main(const struct options *options, char **operands) {
    if (options->as_json && options->as_prometheus)
        refuse("--json and --prometheus cannot be combined");
    pid_t pid = parse_pid(operands[0]);
    struct service service;
    enum marking marking = !options->marks ? MARK_NEVER : options->as_prometheus ? MARK_SPARINGLY : MARK_AFRESH;
    const char *failure = service_ask(&service, pid, options->whole_tree, marking);
    if (failure)
        refuse("no status for process %d: %s", pid, failure);

    struct printer out = {.fd = STDOUT_FILENO};
    if (options->as_json)
        status_print_json(&out, &service);
    else if (options->as_prometheus)
        status_print_prometheus(&out, &service);
    else
        status_print_text(&out, &service);
    service_close(&service);
    if (!print_flush(&out))
        refuse("cannot write to standard output");
    return 0;
}
