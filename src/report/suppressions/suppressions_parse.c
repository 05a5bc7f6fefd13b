#include "report/suppressions/suppressions.h"

#include "report/symbols/names.h"

#include <stdlib.h>
#include <string.h>

// Valgrind calls a block that is reachable here possibly lost, if only a pointer into its middle holds it. One such is
// the storage of a thread that was never joined.
enum {
    DEFINITE = 1 << GROUP_DIRECT | 1 << GROUP_STILL_MAPPED,
    REACHABLE = 1 << GROUP_REACHABLE | 1 << GROUP_STILL_REACHABLE,
    POSSIBLE = REACHABLE | 1 << GROUP_UNJOINED_THREAD,
    LEAK_KINDS = DEFINITE | 1 << GROUP_INDIRECT | POSSIBLE,
    ALL_KINDS = LEAK_KINDS | 1 << GROUP_OPEN_DESCRIPTOR | 1 << GROUP_MISMATCH,
};

struct parser {
    struct pool *pool;
    const char *name;
    char *rest;
    size_t line;
    const char *error;
    bool among_frames; // the only place where an extension is more than a comment
};

// With the spaces that come from pasting out of a web page: no-break, zero-width, narrow and ideographic.
static const char *const spaces[] = {" ", "\t", "\v", "\f", "\u00a0", "\u200b", "\u202f", "\u3000"};

static char *trim(char *text) {
    size_t length = strlen(text);
    for (size_t i = 0; i < sizeof spaces / sizeof *spaces;) {
        size_t size = strlen(spaces[i]);
        bool leads = size <= length && memcmp(text, spaces[i], size) == 0;
        if (leads || (size <= length && memcmp(text + length - size, spaces[i], size) == 0)) {
            text += leads ? size : 0;
            length -= size;
            i = 0;
        } else {
            i++;
        }
    }
    text[length] = '\0';
    return text;
}

static void refuse_line(struct parser *parser, const char *expected, const char *line) {
    if (!parser->error)
        parser->error =
            pool_format(parser->pool, "%s:%zu: expected %s, not '%.80s'", parser->name, parser->line, expected, line);
}

// The next line that says something. NULL at the end, and after an error.
static char *next_line(struct parser *parser) {
    while (parser->rest && !parser->error) {
        char *line = strsep(&parser->rest, "\n");
        parser->line++;
        if (strlen(line) > SUPPRESSION_LINE_LIMIT) {
            parser->error = pool_format(parser->pool, "%s:%zu: the line is longer than the limit of %d bytes",
                                        parser->name, parser->line, SUPPRESSION_LINE_LIMIT);
            break;
        }
        line = trim(line);
        if (line[0] && (line[0] != '#' || (parser->among_frames && starts_with(line, SUPPRESSION_EXTENSION))))
            return line;
    }
    return NULL;
}

// What follows "key:", or NULL if the line has another key.
static char *value_of(struct parser *parser, const char *line, const char *key) {
    size_t length = strlen(key);
    if (strncasecmp(line, key, length) != 0)
        return NULL;
    char *rest = trim(pool_format(parser->pool, "%s", line + length));
    return rest[0] == ':' ? trim(rest + 1) : NULL;
}

static unsigned parse_kinds(struct parser *parser, char *list) {
    static const struct {
        const char *word;
        unsigned kinds;
    } words[] = {{"definite", DEFINITE}, {"indirect", 1 << GROUP_INDIRECT},
                 {"possible", POSSIBLE}, {"reachable", REACHABLE},
                 {"all", LEAK_KINDS},    {"none", 0}};
    const size_t count = sizeof words / sizeof *words;
    unsigned kinds = 0;
    while (list) {
        const char *word = trim(strsep(&list, ","));
        size_t i = 0;
        while (i < count && strcasecmp(word, words[i].word) != 0)
            i++;
        if (i == count)
            refuse_line(parser, "definite, indirect, possible, reachable, all or none", word);
        else
            kinds |= words[i].kinds;
    }
    return kinds;
}

static struct step *parse_step(struct parser *parser, struct suppression *entry, const char *line) {
    static const char *const keys[] = {
        [STEP_FUNCTION] = "fun", [STEP_OBJECT] = "obj", [STEP_SOURCE] = "src", [STEP_OFFSET] = "offset"};
    if (entry->step_count == SUPPRESSION_STEP_LIMIT)
        refuse_line(parser, pool_format(parser->pool, "} after the limit of %d frames", SUPPRESSION_STEP_LIMIT), line);
    struct step *step = POOL_APPEND(parser->pool, entry->steps, entry->step_count);
    char *pattern = NULL;
    while (step->kind < STEP_ANY_FRAMES && !(pattern = value_of(parser, line, keys[step->kind])))
        step->kind++;
    if (pattern ? !pattern[0] : strcmp(line, "...") != 0 && strcmp(line, "\u2026") != 0)
        refuse_line(parser, "fun:NAME, obj:FILE, src:FILE, ... or }", line);
    if (!(step->pattern = pattern))
        return step;
    char *colon = strrchr(pattern, ':'), *end;
    if (step->kind == STEP_SOURCE && colon && colon[1] && !colon[1 + strspn(colon + 1, "0123456789")]) {
        step->number = strtoul(colon + 1, NULL, 10);
        *colon = '\0';
    } else if (step->kind == STEP_OFFSET) {
        step->number = strtoull(pattern, &end, 16);
        if (*end)
            refuse_line(parser, "a hexadecimal offset", pattern);
    } else if (step->kind == STEP_FUNCTION) {
        // Cut short, *.constprop.* would match every function.
        step->lasting = name_lasting(parser->pool, pattern);
        if (pattern[strcspn(pattern, "*?")] && step->lasting[strcspn(step->lasting, "*?")])
            step->lasting = pattern;
    }
    return step;
}

static void parse_extension(struct parser *parser, struct suppression *entry, char *line) {
    char *rest = trim(line + strlen(SUPPRESSION_EXTENSION));
    bool after_frame = entry->step_count && entry->steps[entry->step_count - 1].kind != STEP_ANY_FRAMES;
    if (strcmp(rest, "exact") == 0)
        entry->exact = true;
    else if (starts_with(rest, "then "))
        parse_step(parser, entry, trim(rest + strlen("then ")));
    else if (starts_with(rest, "and ") && after_frame)
        parse_step(parser, entry, trim(rest + strlen("and ")))->same_frame = true;
    else
        refuse_line(parser, "'exact', 'then FRAME', or 'and FRAME' below a frame", line);
}

// TOOL[,TOOL...]:KIND. Returns 0 for a kind of error that Gleaner does not look for.
static unsigned kinds_of_error(struct parser *parser, char *line) {
    char *colon = strchr(line, ':');
    if (!colon || value_of(parser, line, "fun") || value_of(parser, line, "obj")) {
        refuse_line(parser, "a tool and kind such as Memcheck:Leak, below the suppression's name", line);
        return 0;
    }
    *colon = '\0';
    const char *error = trim(colon + 1);
    if (strcasecmp(error, "FdNotClosed") == 0)
        return 1 << GROUP_OPEN_DESCRIPTOR;
    if (!strcasestr(line, "Memcheck"))
        return 0;
    return strcasecmp(error, "Leak") == 0 ? LEAK_KINDS : strcasecmp(error, "Free") == 0 ? 1 << GROUP_MISMATCH : 0;
}

static const char *origin_here(struct parser *parser) {
    return pool_format(parser->pool, "%s:%zu", parser->name, parser->line);
}

// Entries for other kinds of error are passed over: a valgrind file usually has some.
static void parse_valgrind_entry(struct parser *parser, struct suppressions *set) {
    size_t opened = parser->line;
    struct suppression entry = {.origin = origin_here(parser)};
    entry.name = next_line(parser);
    char *line = next_line(parser), *kinds;
    entry.kinds = line ? kinds_of_error(parser, line) : 0;
    bool wanted = entry.kinds;
    parser->among_frames = wanted;
    while ((line = next_line(parser)) && strcmp(line, "}") != 0) {
        if (strcmp(line, "{") == 0)
            refuse_line(parser, "} first", line);
        else if (line[0] == '#')
            parse_extension(parser, &entry, line);
        else if (wanted && !entry.step_count && (kinds = value_of(parser, line, "match-leak-kinds")))
            entry.kinds = parse_kinds(parser, kinds);
        else if (wanted)
            parse_step(parser, &entry, line);
    }
    parser->among_frames = false;
    if (!line && !parser->error)
        parser->error = pool_format(parser->pool, "%s:%zu: this { is never closed", parser->name, opened);
    else if (line && wanted && !entry.step_count)
        refuse_line(parser, "at least one frame", line);
    else if (line && wanted)
        *POOL_APPEND(parser->pool, set->all, set->count) = entry;
}

// A LeakSanitizer pattern floats unless ^ or $ ties it. With those made explicit it is a plain wildcard pattern.
static const char *anchored(struct pool *pool, const char *pattern) {
    bool tied_start = pattern[0] == '^';
    pattern += tied_start;
    size_t length = strlen(pattern);
    bool tied_end = length && pattern[length - 1] == '$';
    return pool_format(pool, "%s%.*s%s", tied_start ? "" : "*", (int)(length - tied_end), pattern, tied_end ? "" : "*");
}

const char *suppressions_parse(struct suppressions *set, struct pool *pool, const char *name, char *text) {
    struct parser parser = {.pool = pool, .name = name, .rest = text};
    for (char *line; (line = next_line(&parser));) {
        const char *pattern = value_of(&parser, line, "leak");
        if (pattern && pattern[0])
            *POOL_APPEND(pool, set->all, set->count) = (struct suppression){.name = pattern,
                                                                            .origin = origin_here(&parser),
                                                                            .pattern = anchored(pool, pattern),
                                                                            .kinds = ALL_KINDS};
        else if (strcmp(line, "{") == 0)
            parse_valgrind_entry(&parser, set);
        else
            refuse_line(&parser, "leak:PATTERN, or { to open a valgrind suppression", line);
    }
    return parser.error;
}
