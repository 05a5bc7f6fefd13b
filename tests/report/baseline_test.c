// Which of today's leaks a baseline excuses.
#include "base/bits.h"
#include "report/formats/formats.h"
#include "report/support/output.h"
#include "report/suppressions/baseline.h"
#include "support/suite.h"

#include <stdlib.h>
#include <string.h>

static struct pool pool;

// Leaks are parted by |. Each is BYTES or BYTES/BLOCKS, then its calls from the innermost as FUNCTION@LINE. A function
// of ? has no name, and its number is an offset. `verdicts` has a k for each of today's that is known, and otherwise n.
static const struct {
    const char *why, *saved, *today, *verdicts;
    bool same_build;
} cases[] = {
    {"an edit", "8 f@1 main@9", "16 f@5 main@20", "k", false},
    {"a second call", "8 f@1 main@9", "16 f@1 main@9|8 f@2 main@9", "nk", false},
    {"another function", "8 f@1 main@9", "8 g@1 main@9", "n", false},
    {"another caller", "8 f@1 g@5 main@9", "8 f@1 h@5 main@9", "n", false},
    {"a tail call", "8 f@1 g@5 main@9", "16 main@9", "k", false},
    {"a tail call and an edit", "8 main@9", "8 f@1 g@5 main@20", "k", false},
    {"a longer stack with nothing else in common", "8 main@9", "16 f@1 main@20", "n", false},
    {"the leak is still there", "8 f@1 main@9", "8 g@5 f@1 main@9|8 f@1 main@9", "nk", false},
    {"each build inlined another call", "8 f@1 h@7 main@9", "8 h@7 i@8 main@9", "k", false},
    {"two leaks that tail calls merged", "24/2 main@9", "8 f@1 main@9|16 g@5 main@9", "kk", false},
    {"two leaks that tail calls merge", "8 f@1 main@9|16 g@5 main@9", "24/2 main@20", "k", false},
    {"parts that do not add up", "24/2 main@9", "8 f@1 main@9|17 g@5 main@9", "kn", false},
    {"a short stack takes what a long one needs", "8 f@1 g@5 main@9|8 f@1 h@6 main@9",
     "8 f@2 main@20|8 f@2 g@7 main@21", "kk", false},
    {"or the other", "8 f@1 g@5 main@9|8 f@1 h@6 main@9", "8 f@2 main@20|8 f@2 h@7 main@21", "kk", false},
    {"an unrolled loop's spare copy", "8 main@9|8 main@10", "16/2 f@1 main@20|99 main@21", "kn", false},
    {"more calls than had been merged", "16/2 f@1 main@9", "8 ?@1 ?@9|8 ?@2 ?@9|8 ?@3 ?@9", "knn", true},
    {"copies of a call, without the debug file", "16/2 f@1 main@9", "8 ?@1 ?@9|8 ?@2 ?@9|99 ?@3 ?@9", "kkn", true},
    {"a deeper recursion", "8 f@1 f@2 main@9", "16 f@1 f@2 f@2 f@2 main@9", "k", false},
    {"C++'s library, not inlined", "8 f()@1 main@9", "16 std::allocate(int)@70 f()@2 main@9", "k", false},
    {"a static C++ function, inlined", "8 a::f(int)@1 main@9", "16 f@2 main@9", "k", false},
    {"an overload", "8 a::f(int)@1 main@9", "8 a::f(char)@1 main@9", "n", false},
    {"stripped and rebuilt", "8 ?@1 ?@9", "8 ?@3 ?@12", "k", false},
    {"stripped, and another call of one build", "8 ?@1 ?@9", "8 ?@3 ?@12", "n", true},
    {"another line of one build", "8 f@1 main@9", "8 f@2 main@9", "n", true},
    {"no call vanishes from one build", "8 f@1 main@9", "8 f@1 g@5 main@9", "n", true},
};

static struct records parse_leaks(const char *text, const char *build_id) {
    struct records records = {0};
    for (char *rest = pool_format(&pool, "%s", text); rest;) {
        char *words = strsep(&rest, "|");
        struct record *record = POOL_APPEND(&pool, records.all, records.count);
        char *after;
        record->tally.bytes = strtoul(strsep(&words, " "), &after, 10);
        record->tally.blocks = *after ? strtoul(after + 1, NULL, 10) : 1;
        *POOL_APPEND(&pool, record->stack.frames, record->stack.depth) =
            (struct frame){.function = "malloc", .symbol = "", .file = "", .module = "", .build_id = ""};
        while (words) {
            char *place = strsep(&words, " "), *name = strsep(&place, "@");
            unsigned number = place ? (unsigned)strtoul(place, NULL, 10) : 0;
            bool named = name[0] != '?';
            *POOL_APPEND(&pool, record->stack.frames, record->stack.depth) =
                (struct frame){.function = named ? name : "",
                               .symbol = "",
                               .file = "",
                               .module = "app",
                               .build_id = build_id,
                               .line = named ? number : 0,
                               .offset = number};
        }
    }
    return records;
}

START_TEST(a_baseline_excuses_the_same_leaks_only) {
    struct records saved = parse_leaks(cases[_i].saved, "aa"),
                   today = parse_leaks(cases[_i].today, cases[_i].same_build ? "aa" : "bb");
    struct draft draft;
    format_as_json(draft_open(&draft),
                   &(struct report_set){
                       .reports = &(struct report){.command = "", .records = saved.all, .record_count = saved.count}});
    fclose(draft.stream);
    struct baseline baseline = {0};
    ck_assert_pstr_eq(baseline_parse(&baseline, &pool, "saved", draft.text), NULL);
    baseline_apply(&baseline, &(struct report){.records = today.all, .record_count = today.count});
    for (size_t i = 0; i < today.count; i++)
        ck_assert_msg(today.all[i].known == (cases[_i].verdicts[i] == 'k'), "%s: leak %zu", cases[_i].why, i);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("report baseline");
    TCase *all = tcase_create("all");
    tcase_add_loop_test(all, a_baseline_excuses_the_same_leaks_only, 0, COUNT_OF(cases));
    suite_add_tcase(suite, all);
    return suite;
}
