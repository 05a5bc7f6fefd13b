#include "command/help.h"

#include "command/fail.h"

#include <string.h>

enum { HELP_COLUMN = 26 };

bool help_is_asked(const char *argument) {
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

static void print_option(FILE *stream, const struct option_row *row) {
    bool on_by_default = row->type == OPTION_SWITCH && row->initial;
    int width = fprintf(stream, "  --%s%s", on_by_default ? "[no-]" : "", row->flag);
    if (row->value_name)
        width += fprintf(stream, "=%s", row->value_name);
    fprintf(stream, "%*s%s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", row->help);

    if (row->choices) {
        fprintf(stream, "%*s", HELP_COLUMN, "");
        for (const char *const *choice = row->choices; *choice; choice++)
            fprintf(stream, "%s%s", *choice, choice[1] ? ", " : "\n");
    }
    if (row->variable && row->initial)
        fprintf(stream, "%*s[%s, default %s]\n", HELP_COLUMN, "", row->variable, row->initial);
    else if (row->variable)
        fprintf(stream, "%*s[%s]\n", HELP_COLUMN, "", row->variable);
}

static void print_options(FILE *stream, unsigned verb_bit) {
    for (const struct option_row *row = option_table; row->flag; row++)
        if (row->verbs & verb_bit)
            print_option(stream, row);
}

void help_print_overview(FILE *stream) {
    fputs("Usage: gleaner VERB [OPTION...] [--] PROGRAM [ARG...]\n"
          "       gleaner report [OPTION...] FILE...\n"
          "       gleaner status PID [--json | --prometheus]\n"
          "       gleaner [VERB] --help\n"
          "       gleaner --version\n\n"
          "Run an unmodified program on a conservative garbage collector.\n\n"
          "Verbs:\n",
          stream);
    for (const struct verb *verb = verbs; verb->name; verb++)
        fprintf(stream, "  %-8s%s\n", verb->name, verb->help);
    fputs("\nOptions of run:\n", stream);
    print_options(stream, VERB_RUN);
    fputs("\nFor another verb's options, see gleaner VERB --help. The manual is gleaner(1).\n", stream);
}

void help_print_verb(const struct verb *verb) {
    printf("Usage: gleaner %s [OPTION...] %s\n\n%s: %s.\n\nOptions:\n", verb->name, verb->operands, verb->name,
           verb->help);
    print_options(stdout, verb->bit);
}

int help_finish(void) {
    if (fflush(stdout) != 0 || ferror(stdout))
        refuse("cannot write to standard output: %m");
    return 0;
}
