// What the records add to a function's type (symbols/signature.h), to tell whether it is a wrapper.
#include "report/report.h"
#include "report/support/numbering.h"

#include <string.h>

static bool is_memory(const struct record *record) {
    return record->kind != GROUP_OPEN_DESCRIPTOR && record->kind != GROUP_UNJOINED_THREAD &&
           record->kind != GROUP_MISMATCH && record->kind != GROUP_BAD_CALL;
}

// A block that is smaller than what a function returns is something else of the function's own. So is one that it gets
// from libc, if it does not know the size of what it returns.
static bool may_be_result(const struct frame *frames, size_t at, uint64_t size) {
    if (frames[at].returned_bytes == OPAQUE_BYTES)
        return at > 1 && !frame_is_standard(&frames[at - 1]);
    return frames[at].returned_bytes <= size;
}

void record_rule_out_wrappers(struct record *record) {
    uint64_t size = record->tally.blocks ? record->tally.bytes / record->tally.blocks : 0;
    struct frame *frames = record->stack.frames;
    for (size_t i = 1; i < record->stack.depth; i++)
        if (frames[i].wrapper >= WRAPPER_MAYBE && !(is_memory(record) && may_be_result(frames, i, size)))
            frames[i].wrapper = WRAPPER_UNKNOWN;
}

struct candidate {
    const char *first_caller;
    bool has_others;
};

struct survey {
    struct pool pool;
    struct numbering lines;
    struct candidate *candidates; // numbered as the lines are
    size_t count;
    bool changed;
};

static const char *line_of(struct pool *pool, const struct frame *frame) {
    return pool_format(pool, "%s:%u %s", frame->file, frame->line, frame->function);
}

static void survey_stack(struct survey *survey, const struct stack *stack) {
    size_t at = stack->depth ? (size_t)(stack_blame(stack) - stack->frames) : 0, number;
    if (at + 1 >= stack_own_depth(stack) || stack->frames[at].wrapper != WRAPPER_MAYBE)
        return;
    const char *caller = line_of(&survey->pool, &stack->frames[at + 1]);
    if (numbering_add(&survey->lines, line_of(&survey->pool, &stack->frames[at]), &number))
        POOL_APPEND(&survey->pool, survey->candidates, survey->count)->first_caller = caller;
    struct candidate *candidate = &survey->candidates[number];
    if (candidate->has_others || strcmp(candidate->first_caller, caller) != 0) {
        stack->frames[at].wrapper = WRAPPER_YES;
        candidate->has_others = survey->changed = true;
    }
}

// Each round can move the blame on to a caller, which may be a wrapper too.
void reports_find_wrappers(const struct report *reports) {
    struct survey survey = {0};
    do {
        survey.changed = false;
        for (const struct report *report = reports; report; report = report->next) {
            for (size_t i = 0; i < report->record_count; i++) {
                const struct record *record = &report->records[i];
                survey_stack(&survey, &record->stack);
                for (size_t j = 0; j < record->share_count; j++)
                    survey_stack(&survey, &record->shares[j].owner);
            }
        }
    } while (survey.changed);
    numbering_release(&survey.lines);
    pool_release(&survey.pool);
}
