#include "status/facts.h"

#include "base/bits.h"

#include <string.h>

static const char **string_field(struct facts *facts, size_t index) {
    static const size_t offsets[] = {
        offsetof(struct facts, stats.probation),
        offsetof(struct facts, stats.probation_directory),
        offsetof(struct facts, stats.probation_in_memory_because),
        offsetof(struct facts, stats.hides_pointers),
        offsetof(struct facts, stats.last_skip),
        offsetof(struct facts, stats.stopped_because),
        offsetof(struct facts, stats.dirty_tracking),
        offsetof(struct facts, marks.failure),
    };
    _Static_assert(COUNT_OF(offsets) == FACT_TEXTS, "a text for each string");
    return (const char **)((char *)facts + offsets[index]);
}

// A byte at a time, as the string may end just before memory does.
static void read_string(char text[FACT_TEXT_BYTES], const char *from, memory_reader *read, void *context) {
    for (size_t i = 0; from && i < FACT_TEXT_BYTES - 1; i++)
        if (!read(context, &text[i], from + i, 1) || !text[i])
            return;
}

bool facts_gather(struct facts *facts, const struct beacon *beacon, memory_reader *read, void *context) {
    memset(facts, 0, sizeof *facts);
    if (!read(context, &facts->beacon, beacon, sizeof *beacon) || !facts->beacon.stats)
        return false;
    beacon = &facts->beacon;
    bool complete = read(context, &facts->stats, beacon->stats, sizeof facts->stats) &&
                    read(context, &facts->in_use, beacon->in_use, sizeof facts->in_use) &&
                    read(context, &facts->peak, beacon->peak, sizeof facts->peak) &&
                    read(context, &facts->limit, beacon->limit, sizeof facts->limit) &&
                    (!beacon->marks || read(context, &facts->marks, beacon->marks, sizeof facts->marks));
    for (size_t i = 0; complete && i < FACT_TEXTS; i++)
        read_string(facts->texts[i], *string_field(facts, i), read, context);
    return complete;
}

void facts_adopt(struct facts *facts) {
    for (size_t i = 0; i < FACT_TEXTS; i++) {
        facts->texts[i][FACT_TEXT_BYTES - 1] = '\0';
        if (*string_field(facts, i))
            *string_field(facts, i) = facts->texts[i];
    }
    if (!facts->stats.probation)
        facts->stats.probation = "off";
    if (facts->beacon.mode < MODE_COLLECT || facts->beacon.mode > MODE_AUDIT)
        facts->beacon.mode = MODE_COLLECT;
}
