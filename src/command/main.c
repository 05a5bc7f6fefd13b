#include "command/arguments.h"
#include "command/fail.h"
#include "command/help.h"
#include "command/launch.h"
#include "command/status.h"
#include "command/watch.h"

#include <string.h>

// These two become the program, so its pid, status, signals and streams need no passing on. Where the library cannot
// apply, the program still runs, as it would under a bare LD_PRELOAD.
static int run_main(const struct options *options, char **program) {
    (void)options;
    launch_use_preload(program);
    launch_exec(program);
}

static int libgc_main(const struct options *options, char **program) {
    (void)options;
    launch_use_libgc(program);
    launch_exec(program);
}

static const char program_operands[] = "[--] PROGRAM [ARG...]";

const struct verb verbs[] = {
    {"run", VERB_RUN, NULL, program_operands, "replace the program's malloc, and reclaim what it leaks", run_main},
    {"leaks", VERB_LEAKS, "leaks", program_operands, "report the blocks that the program loses, with their stacks",
     watch_main},
    {"audit", VERB_AUDIT, "audit", program_operands, "find out whether reclaiming lost blocks is safe for the program",
     watch_main},
    {"report", VERB_REPORT, "leaks", "FILE...", "merge reports that were saved as JSON into one", report_main},
    {"libgc", VERB_LIBGC, NULL, program_operands, "run a program linked with -lgc on Gleaner in place of bdwgc",
     libgc_main},
    {"status", VERB_STATUS, NULL, "PID",
     "show what the memory of a running process holds, and whether collection works", status_main},
    {.name = NULL},
};

int main(int argc, char **argv) {
    if (argc < 2) {
        help_print_overview(stderr);
        return STATUS_REFUSED;
    }
    if (help_is_asked(argv[1]) || strcmp(argv[1], "help") == 0) {
        help_print_overview(stdout);
        return help_finish();
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("gleaner " GLEANER_VERSION);
        return help_finish();
    }
    for (const struct verb *verb = verbs; verb->name; verb++) {
        if (strcmp(argv[1], verb->name) == 0) {
            static struct options options;
            char **operands = arguments_parse(verb, argv + 2, &options);
            return verb->main(&options, operands);
        }
    }
    if (argv[1][0] == '-')
        refuse("expected a verb, not the option %s; see gleaner --help", argv[1]);
    refuse("unknown verb '%s'; see gleaner --help", argv[1]);
}
