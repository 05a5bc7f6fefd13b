#include "command/arguments.h"

#include "command/fail.h"
#include "command/help.h"
#include "options/value.h"

#include <stdlib.h>
#include <string.h>

// `name` runs to an = or to its end. Where two rows share it, the = decides.
static const struct option_row *find_row(const char *name, unsigned verb_bits) {
    size_t length = strcspn(name, "=");
    const struct option_row *found = NULL;
    for (const struct option_row *row = option_table; row->flag; row++) {
        if (!(row->verbs & verb_bits) || strlen(row->flag) != length || strncmp(row->flag, name, length) != 0)
            continue;
        if (!found || (row->type == OPTION_SWITCH) == (name[length] == '\0'))
            found = row;
    }
    return found;
}

static bool is_list(const struct option_row *row) {
    return row->type == OPTION_PATH_LIST || row->type == OPTION_TEXT_LIST || row->type == OPTION_SET;
}

static void pass_on_set(const struct option_row *row, unsigned set) {
    char text[OPTION_REFUSAL_SIZE] = "", *end = text;
    for (unsigned i = 0; row->choices[i]; i++)
        if (set >> i & 1)
            end = stpcpy(stpcpy(end, end > text ? "," : ""), row->choices[i]);
    set_variable(row->variable, text);
}

static void set_or_refuse(struct options *options, const struct option_row *row, const char *text, bool is_flag) {
    if (!option_set(options, row, text)) {
        char refusal[OPTION_REFUSAL_SIZE];
        option_refusal(row, text, refusal);
        refuse("%s%s: %s", is_flag ? "--" : "", is_flag ? row->flag : row->variable, refusal);
    }
    // Text goes on as it is stored: a list whole, and a path in its absolute form, so that a child in another directory
    // means the same file.
    bool is_text = row->type == OPTION_PATH || row->type == OPTION_PATH_PATTERN || is_list(row);
    if (row->type == OPTION_SET)
        pass_on_set(row, *(const unsigned *)((const char *)options + row->offset));
    else if (row->variable && (is_flag || is_text))
        set_variable(row->variable, is_text ? (const char *)options + row->offset : text);
}

// Returns how many arguments the flag took.
static int parse_flag(const struct verb *verb, char **arguments, struct options *options) {
    const char *flag = arguments[0];
    const char *equals = strchr(flag, '=');
    int flag_length = (int)strcspn(flag, "=");
    const char *name = flag[1] == '-' ? flag + 2 : flag;

    const struct option_row *row = find_row(name, verb->bit);
    if (!row && !equals && strncmp(name, "no-", 3) == 0) {
        row = find_row(name + 3, verb->bit);
        if (row && row->type == OPTION_SWITCH) {
            set_or_refuse(options, row, "0", true);
            return 1;
        }
        row = NULL;
    }
    if (!row && find_row(name, ~0U))
        refuse("%.*s is not an option of %s; see gleaner %s --help", flag_length, flag, verb->name, verb->name);
    if (!row)
        refuse("unknown option %.*s; see gleaner %s --help", flag_length, flag, verb->name);

    // Any other list adds to its variable. A baseline that a flag has replaced must excuse no leak.
    static bool has_baseline;
    if (row->offset == offsetof(struct options, baseline) && !has_baseline) {
        options->baseline[0] = '\0';
        has_baseline = true;
    }
    if (equals || row->type == OPTION_SWITCH) {
        set_or_refuse(options, row, equals ? equals + 1 : "1", true);
        return 1;
    }
    if (!arguments[1] || strncmp(arguments[1], "--", 2) == 0)
        refuse("%s needs a value: %s=%s", flag, flag, row->value_name);
    set_or_refuse(options, row, arguments[1], true);
    return 2;
}

// Parses flags up to the first operand, and returns where that is.
static char **parse_flags(const struct verb *verb, char **arguments, struct options *options) {
    while (*arguments && arguments[0][0] == '-') {
        if (strcmp(*arguments, "--") == 0)
            return arguments + 1;
        if (help_is_asked(*arguments)) {
            help_print_verb(verb);
            exit(help_finish());
        }
        arguments += parse_flag(verb, arguments, options);
    }
    return arguments;
}

static void read_variables(struct options *options, bool lists_only) {
    for (const struct option_row *row = option_table; row->flag; row++) {
        const char *text = row->variable && (is_list(row) || !lists_only) ? getenv(row->variable) : NULL;
        if (text && text[0])
            set_or_refuse(options, row, text, false);
    }
}

// With no program to take them, flags may also follow the operand, and no variable matters.
static char **parse_around_operand(const struct verb *verb, char **arguments, struct options *options) {
    char **operand = parse_flags(verb, arguments, options);
    if (!*operand)
        return operand;
    char **rest = parse_flags(verb, operand + 1, options);
    if (*rest)
        refuse("%s takes one %s, so '%s' is one too many", verb->name, verb->operands, *rest);
    operand[1] = NULL;
    return operand;
}

// Flags may come among the files, which are moved to the front.
static char **parse_among_files(const struct verb *verb, char **arguments, struct options *options) {
    char **to = arguments;
    bool only_files = false;
    for (char **rest = arguments; *rest; *to++ = *rest++) {
        char **file = only_files ? rest : parse_flags(verb, rest, options);
        only_files |= file > rest && strcmp(file[-1], "--") == 0;
        if (!*(rest = file))
            break;
    }
    *to = NULL;
    return arguments;
}

char **arguments_parse(const struct verb *verb, char **arguments, struct options *options) {
    for (const struct option_row *row = option_table; row->flag; row++)
        option_set_default(options, row);
    if (verb->bit == VERB_STATUS)
        return parse_around_operand(verb, arguments, options);
    if (verb->mode)
        set_variable("GLEANER_MODE", verb->mode);

    // A flag adds to the list in its variable, where any other flag replaces its variable.
    read_variables(options, true);
    arguments = (verb->bit == VERB_REPORT ? parse_among_files : parse_flags)(verb, arguments, options);
    // Every variable, whatever the verb: the library will read them all.
    read_variables(options, false);
    return arguments;
}
