// The words that every format uses for a record.
#include "report/report.h"

static const struct {
    const char *name, *title, *noun;
} kinds[GROUP_KIND_COUNT] = {
    [GROUP_DIRECT] = {"direct", "Direct leak of", "block"},
    [GROUP_INDIRECT] = {"indirect", "Indirect leak of", "block"},
    [GROUP_REACHABLE] = {"growth", "Reachable growth of", "block"},
    [GROUP_FREED] = {"freed", "Judged lost, then freed:", "block"},
    [GROUP_RESIZED] = {"resized", "Judged lost, then resized:", "block"},
    [GROUP_WRITTEN] = {"written", "Judged lost, then written:", "block"},
    [GROUP_FOUND] = {"reachable-again", "Judged lost, then reachable again:", "block"},
    [GROUP_READ] = {"read", "Judged lost, then read (or a lost neighbour on its pages was):", "block"},
    [GROUP_BAD_CALL] = {"bad-call", "The call was made from:", "invalid free"},
    [GROUP_WAS_FREED] = {"was-freed", "The block was freed from:", "block"},
    [GROUP_WAS_ALLOCATED] = {"was-allocated", "The block was allocated from:", "block"},
    [GROUP_OPEN_DESCRIPTOR] = {"descriptor", "Left open:", "open descriptor"},
    [GROUP_STILL_MAPPED] = {"mapping", "Left mapped:", "remaining mapping"},
    [GROUP_UNJOINED_THREAD] = {"thread", "Never joined or detached:", "unjoined thread"},
    [GROUP_MISMATCH] = {"mismatch", "Released by the wrong function:", "mismatched free"},
    [GROUP_STILL_REACHABLE] = {"reachable", "Still reachable at exit:", "reachable block"},
};

const char *record_kind_name(const struct record *record) {
    return kinds[record->kind].name;
}

const char *record_noun(const struct record *record) {
    return kinds[record->kind].noun;
}

const char *occasion_name(enum occasion occasion) {
    static const char *const names[OCCASION_COUNT] = {[OCCASION_EXIT] = "exit",
                                                      [OCCASION_CALL] = "call",
                                                      [OCCASION_LIVE] = "live",
                                                      [OCCASION_MISUSE] = "misuse",
                                                      [OCCASION_AUDIT] = "audit"};
    return names[occasion];
}

const char *record_title(const struct record *record) {
    return kinds[record->kind].title;
}

static const char *step_text(struct pool *pool, const struct stack *stack, const char *lead) {
    char buffer[FRAME_LABEL_SIZE];
    return stack->depth ? pool_format(pool, "%s%s", lead, frame_label(stack_blame(stack), buffer))
                        : "block not sampled";
}

const char *path_text(struct pool *pool, const struct path *path, const char *lead) {
    const char *text = path->root;
    for (size_t i = 0; i < path->length; i++) {
        if (i == PATH_LIMIT / 2 && path->omitted)
            text = pool_format(pool, "%s \u2192 (%zu more)", text, path->omitted);
        text = pool_format(pool, "%s \u2192 %s", text, step_text(pool, &path->steps[i], lead));
    }
    return text;
}
