#include "options/value.h"

#include <stdint.h>
#include <string.h>
#include <unistd.h>

_Static_assert(sizeof(enum mode) == sizeof(int), "a choice is stored as an int");

struct unit {
    const char *name;
    double scale;
};

static const struct unit size_units[] = {
    {"", 1},         {"b", 1},       {"k", 0x1p10},   {"kb", 0x1p10},  {"kib", 0x1p10},
    {"m", 0x1p20},   {"mb", 0x1p20}, {"mib", 0x1p20}, {"g", 0x1p30},   {"gb", 0x1p30},
    {"gib", 0x1p30}, {"t", 0x1p40},  {"tb", 0x1p40},  {"tib", 0x1p40}, {NULL, 0},
};
static const struct unit millisecond_units[] = {{"", 1}, {"ms", 1}, {NULL, 0}};
static const struct unit duration_units[] = {{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}, {NULL, 0}};
static const struct unit no_units[] = {{"", 1}, {NULL, 0}};

// Every whole number up to here is exact in a double. As a size it is 8 PB, beyond any address space.
static const double largest_size = 0x1p53;
// A time up to here still fits in 64 bits as nanoseconds.
static const double longest_time = 1e9;

static bool equals_ignoring_case(const char *text, const char *lower) {
    for (; *lower; text++, lower++)
        if ((*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text) != *lower)
            return false;
    return *text == '\0';
}

static int index_of(const char *text, const char *const *words) {
    for (int i = 0; words[i]; i++)
        if (equals_ignoring_case(text, words[i]))
            return i;
    return -1;
}

// A decimal number followed by one of the units, scaled by it. Negative if the text is anything else.
static double quantity(const char *text, const struct unit *units) {
    enum { MOST_DIGITS = 30 };
    double number = 0, divisor = 1;
    int digits = 0;
    for (bool fraction = false;; text++) {
        if (*text == '.' && !fraction) {
            fraction = true;
        } else if (*text >= '0' && *text <= '9' && digits < MOST_DIGITS) {
            digits++;
            number = number * 10 + (*text - '0');
            divisor *= fraction ? 10 : 1;
        } else {
            break;
        }
    }
    for (; digits > 0 && units->name; units++)
        if (equals_ignoring_case(text, units->name))
            return number * units->scale / divisor;
    return -1;
}

static bool set_switch(bool *field, const char *text) {
    static const char *const off_then_on[] = {"0", "1", "no", "yes", "off", "on", "false", "true", NULL};
    int index = index_of(text, off_then_on);
    if (index >= 0)
        *field = index % 2;
    return index >= 0;
}

static bool set_choice(int *field, const char *text, const char *const *choices) {
    int index = index_of(text, choices);
    if (index >= 0)
        *field = index;
    return index >= 0;
}

static bool add_choices(unsigned *field, const char *text, const char *const *choices) {
    unsigned chosen = 0;
    do {
        char word[32] = "";
        text += strspn(text, " ");
        size_t length = strcspn(text, ", ");
        int index = length < sizeof word ? index_of(memcpy(word, text, length), choices) : -1;
        text += length + strspn(text + length, " ");
        if (index < 0 || (*text && *text != ','))
            return false;
        chosen |= 1U << index;
    } while (*text++);
    *field |= chosen;
    return true;
}

static bool set_integer(int *field, const char *text, int maximum) {
    double number = quantity(text, no_units);
    if (number < 0 || number > maximum || strchr(text, '.'))
        return false;
    *field = (int)number;
    return true;
}

static bool set_size(size_t *field, const char *text) {
    double bytes = quantity(text, size_units);
    // Less than a byte would round to 0, which means no limit.
    if (bytes != 0 && (bytes < 1 || bytes > largest_size))
        return false;
    *field = (size_t)bytes;
    return true;
}

static bool set_time(double *field, const char *text, const struct unit *units) {
    double time = quantity(text, units);
    if (time <= 0 || time > longest_time)
        return false;
    *field = time;
    return true;
}

static bool set_path(char field[PATH_MAX], const char *text, bool is_pattern) {
    char directory[PATH_MAX];
    // A directory that was removed has no name, and the path stays relative.
    if (text[0] == '/' || !getcwd(directory, sizeof directory))
        directory[0] = '\0';

    size_t length = strlen(directory) + 1 + strlen(text);
    for (const char *c = directory; *c; c++)
        length += is_pattern && *c == '%';
    if (text[0] == '\0' || length >= PATH_MAX)
        return false;

    for (const char *c = directory; *c; c++) {
        *field++ = *c;
        if (is_pattern && *c == '%')
            *field++ = '%';
    }
    if (directory[0] && field[-1] != '/')
        *field++ = '/';
    memcpy(field, text, strlen(text) + 1);
    return true;
}

static bool has_line(const char *list, const char *line) {
    for (const char *at = list; (at = strstr(at, line)); at++)
        if ((at == list || at[-1] == '\n') && strcspn(at, "\n") == strlen(line))
            return true;
    return false;
}

static bool add_lines(char field[PATH_MAX], const char *text, bool are_paths) {
    char list[PATH_MAX], lines[PATH_MAX], path[PATH_MAX];
    if (!memccpy(lines, text, '\0', sizeof lines))
        return false;
    char *end = stpcpy(list, field);
    for (char *rest = lines; rest;) {
        const char *line = strsep(&rest, "\n");
        if (!line[0] || (are_paths && !set_path(path, line, false)))
            return false;
        line = are_paths ? path : line;
        if (has_line(list, line))
            continue;
        if (end - list + 1 + strlen(line) >= PATH_MAX)
            return false;
        end = stpcpy(stpcpy(end, end > list ? "\n" : ""), line);
    }
    memcpy(field, list, strlen(list) + 1);
    return true;
}

bool option_set(struct options *options, const struct option_row *row, const char *text) {
    void *field = (char *)options + row->offset;
    switch (row->type) {
    case OPTION_SWITCH:
        return set_switch(field, text);
    case OPTION_CHOICE:
        return set_choice(field, text, row->choices);
    case OPTION_SET:
        return add_choices(field, text, row->choices);
    case OPTION_INTEGER:
        return set_integer(field, text, row->maximum);
    case OPTION_SIZE:
        return set_size(field, text);
    case OPTION_MILLISECONDS:
        return set_time(field, text, millisecond_units);
    case OPTION_DURATION:
        return set_time(field, text, duration_units);
    case OPTION_PATH_LIST:
    case OPTION_TEXT_LIST:
        return add_lines(field, text, row->type == OPTION_PATH_LIST);
    case OPTION_PATH:
    case OPTION_PATH_PATTERN:
        return set_path(field, text, row->type == OPTION_PATH_PATTERN);
    }
    return false;
}

void option_set_default(struct options *options, const struct option_row *row) {
    if (row->initial)
        option_set(options, row, row->initial);
}
