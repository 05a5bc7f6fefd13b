// Suppression files and baselines: what they mean, however they were saved, and how they are refused.
#include "base/bits.h"
#include "report/support/input.h"
#include "report/suppressions/baseline.h"
#include "support/suite.h"

#include <stdlib.h>
#include <string.h>

static struct pool pool;

#define FRAME(name, mangled, source, library, is_inlined)                                                              \
    {                                                                                                                  \
        .function = (name), .symbol = (mangled), .source_name = "", .file = (source), .module = (library),             \
        .real_module = (library), .build_id = "", .line = 7, .inlined = (is_inlined)                                   \
    }

static struct frame frames[] = {
    FRAME("malloc", "malloc", "", "/lib/libgleaner-preload.so", false),
    FRAME("grow", "grow", "/src/vector.h", "/opt/libshop.so.2", true),
    FRAME("shop::open(int)", "_ZN4shop4openEi", "/src/shop.cc", "/opt/libshop.so.2", false),
    FRAME("", "", "", "/bin/app", false),
    FRAME("main", "main", "/src/main.c", "/bin/app", false),
};
static const struct stack stack = {frames, COUNT_OF(frames)};

static const char *parse(const char *bytes, size_t size, struct suppressions *set) {
    char *text;
    const char *error = input_decode(&pool, "f", bytes, size, &text);
    return error ? error : suppressions_parse(set, &pool, "f", text);
}

#define VALGRIND(lines) "{\nname\nMemcheck:Leak\n" lines "\n}\n"

static const struct {
    const char *text;
    bool covers;
} meanings[] = {
    {"leak:shop::open", true},
    {"leak:^shop::open$", false},
    {"leak:^shop::*(int)$", true},
    {"leak:^hop", false},
    {"leak:vector.h", true},
    {"leak:libshop.so", true},
    {"leak:ma?n", false},
    {"# leak:main", false},
    {VALGRIND("fun:malloc\nfun:grow\nfun:_ZN4shop4openEi"), true},
    {VALGRIND("fun:malloc\nfun:_ZN4shop4open*\nobj:*/app\nfun:ma?n"), true},
    {VALGRIND("fun:malloc\nfun:main"), false},
    {VALGRIND("fun:calloc\n...\nfun:main"), false},
    {VALGRIND("fun:*alloc\n...\n...\nfun:main"), true},
    {VALGRIND("...\nfun:main\nfun:*"), false},
    {VALGRIND("obj:*/vgpreload_memcheck-amd64-linux.so\nsrc:vector.h:7"), true},
    {VALGRIND("...\nsrc:vector.h:8"), false},
    {VALGRIND("match-leak-kinds: possible, definite\nfun:malloc"), true},
    {VALGRIND("match-leak-kinds: indirect,reachable\nfun:malloc"), false},
    {VALGRIND("fun:malloc\nfun:_ZN4shop4openEi.constprop.3"), true},
    {VALGRIND("...\nfun:main@@APP_1"), true},
    {VALGRIND("...\nfun:*.cold"), false},
    {VALGRIND("fun:malloc\nfun:UnknownInlinedFun\nfun:_ZN4shop4openEi"), true},
    {VALGRIND("...\nfun:clone"), false},
    {VALGRIND("fun:malloc\nfun:_ZN4shop4openEi\n#gleaner exact"), false},
    {VALGRIND("fun:malloc\nobj:*shop*\n#gleaner and fun:grow\n#gleaner then fun:shop::*\n#gleaner exact"), true},
    {VALGRIND("...\nobj:*/app\n#gleaner and offset:0x1"), false},
    {"#gleaner wrote this\nleak:main", true},
    {"{\nname\nMemcheck:Param\nwrite(buf)\nfun:malloc\n}", false},
};

START_TEST(suppressions_cover_what_they_name) {
    struct suppressions set = {0};
    ck_assert_pstr_eq(parse(meanings[_i].text, strlen(meanings[_i].text), &set), NULL);
    ck_assert_msg(!!suppressions_match(&set, &stack, GROUP_DIRECT) == meanings[_i].covers, "%s", meanings[_i].text);
}

#define BYTES(text)                                                                                                    \
    { text, sizeof(text) - 1 }

static const struct {
    const char *bytes;
    size_t size;
} spellings[] = {
    BYTES("\xef\xbb\xbfleak:\xc3\xa9\r\n"),
    BYTES("\r\r  # note\r\t leak : \xc3\xa9\xc2\xa0 \r\x1a"),
    BYTES("\xff\xfel\0e\0a\0k\0:\0\xe9\0\r\0\n\0"),
    BYTES("\xfe\xff\0l\0e\0a\0k\0:\0\xe9"),
    BYTES("l\0e\0a\0k\0:\0\xe9\0"),
    BYTES("\xff\xfe\0\0l\0\0\0e\0\0\0a\0\0\0k\0\0\0:\0\0\0\xe9\0\0\0"),
};

START_TEST(every_way_of_saving_reads_the_same) {
    struct suppressions set = {0};
    ck_assert_pstr_eq(parse(spellings[_i].bytes, spellings[_i].size, &set), NULL);
    ck_assert_uint_eq(set.count, 1);
    ck_assert_str_eq(set.all[0].name, "\u00e9");
}

static const char *const refusals[][2] = {
    {"leak:a\r\n\r\nrace:b\r\n", "f:3: expected leak:PATTERN, or { to open a valgrind suppression, not 'race:b'"},
    {"leak:", "f:1: expected leak:PATTERN, or { to open a valgrind suppression, not 'leak:'"},
    {"\n{\nname\nMemcheck:Leak\nfun:f\n", "f:2: this { is never closed"},
    {VALGRIND("function:f"), "f:4: expected fun:NAME, obj:FILE, src:FILE, ... or }, not 'function:f'"},
    {VALGRIND("obj:*\n#gleaner and offset:12z"), "f:5: expected a hexadecimal offset, not '12z'"},
    {VALGRIND("#gleaner and fun:f"),
     "f:4: expected 'exact', 'then FRAME', or 'and FRAME' below a frame, not '#gleaner and fun:f'"},
    {VALGRIND(""), "f:5: expected at least one frame, not '}'"},
    {"{\nMemcheck:Leak\nfun:f\n}",
     "f:3: expected a tool and kind such as Memcheck:Leak, below the suppression's name, not 'fun:f'"},
};

START_TEST(a_bad_line_is_named) {
    ck_assert_pstr_eq(parse(refusals[_i][0], strlen(refusals[_i][0]), &(struct suppressions){0}), refusals[_i][1]);
}

static const char *parse_baseline(const char *text, struct baseline *baseline) {
    return baseline_parse(baseline, &pool, "f", pool_format(&pool, "%s", text));
}

START_TEST(limits_are_refused_by_name) {
    char *text = memset(pool_take(&pool, 100001, 1), '[', 100000);
    ck_assert_pstr_eq(parse(text, 100000, &(struct suppressions){0}),
                      "f:1: the line is longer than the limit of 16384 bytes");
    ck_assert_ptr_nonnull(strstr(parse_baseline(text, &(struct baseline){0}), "f:1: maximum parsing depth reached"));
    ck_assert_pstr_eq(input_read(&pool, "/dev/zero", 1, &text), "/dev/zero: the file is larger than the limit of 1 MB");
}

START_TEST(what_is_no_report_is_refused) {
    struct baseline baseline = {0};
    ck_assert_pstr_eq(parse_baseline("{\"version\": 2}", &baseline),
                      "f: the report has version 2, and this Gleaner reads up to version 1");
    ck_assert_pstr_eq(parse_baseline("{\"version\": 1,\n\"processes\": [", &baseline),
                      "f:2: ']' expected near end of file: this is not a report saved by gleaner leaks --json");
    ck_assert_pstr_eq(parse_baseline("[]", &baseline),
                      "f: \"version\" is missing or wrong: this is not a report saved by gleaner leaks --json");
}

// This text must stay readable by every later version.
START_TEST(a_version_1_report_is_a_baseline) {
    struct baseline baseline = {0};
    ck_assert_pstr_eq(
        parse_baseline("{\"version\": 1, \"processes\": [{\"leaks\": [{\"bytes\": 8, \"objects\": 1, \"stack\": ["
                       "{\"function\": \"malloc\"}, {\"function\": \"gr\\u006fw\", \"line\": 90},"
                       "{\"function\": \"shop::open(int)\"}, {\"module\": \"/old/app\", \"offset\": \"0x10\"},"
                       "{\"function\": \"main\"}]}]}]}",
                       &baseline),
        NULL);
    struct record records[] = {{.kind = GROUP_DIRECT, .stack = stack}, {.kind = GROUP_DIRECT, .stack = {frames, 3}}};
    baseline_apply(&baseline, &(struct report){.records = records, .record_count = 2});
    ck_assert(records[0].known && !records[1].known);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("report parsers");
    TCase *cases = tcase_create("all");
    tcase_add_loop_test(cases, suppressions_cover_what_they_name, 0, COUNT_OF(meanings));
    tcase_add_loop_test(cases, every_way_of_saving_reads_the_same, 0, COUNT_OF(spellings));
    tcase_add_loop_test(cases, a_bad_line_is_named, 0, COUNT_OF(refusals));
    tcase_add_test(cases, limits_are_refused_by_name);
    tcase_add_test(cases, what_is_no_report_is_refused);
    tcase_add_test(cases, a_version_1_report_is_a_baseline);
    suite_add_tcase(suite, cases);
    return suite;
}
