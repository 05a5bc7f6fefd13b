// Rust's manglings, the parts of a name, and which frame is to blame.
#include "base/bits.h"
#include "report/symbols/names.h"
#include "report/symbols/stack.h"
#include "support/suite.h"

#include <stdio.h>
#include <string.h>

static struct pool pool;

// The long ones are rustc's own.
static const char *const symbols[][2] = {
    {"realpath@@GLIBC_2.3", "realpath"},
    {"_ZL4growi.constprop.0.cold", "_ZL4growi"},
    {"_ZN4shop17hold_the_receiptsE", "_ZN4shop17hold_the_receiptsE"},
    {"_ZN4demo4grow17h0123456789abcdefE.llvm.42", "demo::grow"},
    {"_ZN50_$LT$demo..Pool$LT$T$GT$$u20$as$u20$demo..Fill$GT$4fill28_$u7b$$u7b$closure$u7d$$u7d$17h0123456789abcdefE",
     "<demo::Pool<T> as demo::Fill>::fill::{{closure}}"},
    {"_RNCNvCsjMaewn57Afh_1t4main0B3_", "t::main::{closure#0}"},
    {"_RINvCsjMaewn57Afh_1t4showFG_UKCQL0_hTlEEPAhj4_EB2_",
     "t::show::<for<'a> unsafe extern \"C\" fn(&'a mut u8, (i32,)) -> *const [u8; 4]>"},
    {"_RINvCsjMaewn57Afh_1t4showINtNtCslNYArtu3iFV_5alloc5boxed3BoxDINtNtNtCsgEmfK2I1SDS_"
     "4core3ops8function2FnThEEp6Output"
     "hNtNtB14_6marker4SendEL_EEB2_",
     "t::show::<alloc::boxed::Box<dyn core::ops::function::Fn<(u8,), Output = u8> + core::marker::Send>>"},
    {"_RNvMCsjMaewn57Afh_1tINtB2_4GridKj3_Kb1_Kc78_Kan4_Eu9gre_6ka8iB2_",
     "<t::Grid<3, true, 'x', -4>>::gr\u00f6\u00dfe"},
    {"_ZN4demo13gr$uf6$$udf$e17h0123456789abcdefE", "demo::gr\u00f6\u00dfe"},
    {"_Reset", "_Reset"},
    {"_RNvB_4loop", "_RNvB_4loop"},
    {"_RNvC4demo9cut", "_RNvC4demo9cut"},
};

START_TEST(a_symbol_loses_what_changes_between_builds) {
    ck_assert_str_eq(name_lasting(&pool, symbols[_i][0]), symbols[_i][1]);
}

// Each tuple refers twice to the one before, so the name would be 2^40 long.
START_TEST(a_name_that_doubles_and_doubles_is_left_mangled) {
    static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    char symbol[1024] = "_RIC1au", *end = strchr(symbol, '\0');
    for (size_t i = 0, previous = 4; i < 40; i++) {
        char high = digits[(previous - 1) / 62], low = digits[(previous - 1) % 62];
        previous = (size_t)(end - symbol) - 2;
        end += sprintf(end, "TB%c%c_B%c%c_E", high, low, high, low);
        if (i == 1)
            ck_assert_str_eq(name_lasting(&pool, pool_format(&pool, "%sE", symbol)),
                             "a::<(), ((), ()), (((), ()), ((), ()))>");
    }
    *end = 'E';
    ck_assert_str_eq(name_lasting(&pool, symbol), symbol);
}

static const char *const functions[][3] = {
    {"main", "main", "main"},
    {"std::map<int, char>* shop::Cart<T>::add<int>(int (*)(a::b)) const", "shop::Cart<T>::add<int>", "add"},
    {"(anonymous namespace)::name[abi:cxx11](int)", "(anonymous namespace)::name[abi:cxx11]", "name"},
    {"main::{lambda(int)#1}::operator()(int) const", "main::{lambda(int)#1}::operator()", "operator()"},
    {"f(int)::Local::operator<(Local const&)", "f(int)::Local::operator<", "operator<"},
    {"bool operator< <int>(A<int>, A<int>)", "operator< <int>", "operator<"},
    {"operator new[](unsigned long)", "operator new[]", "operator new[]"},
    {"<demo::Pool<fn() -> u8> as demo::Fill>::fill::<u8>", "<demo::Pool<fn() -> u8> as demo::Fill>::fill::<u8>",
     "fill"},
};

START_TEST(a_name_is_taken_apart) {
    struct substring qualified = name_qualified(functions[_i][0]), bare = name_unqualified(functions[_i][0]);
    ck_assert_str_eq(pool_text(&pool, qualified.text, qualified.length), functions[_i][1]);
    ck_assert_str_eq(pool_text(&pool, bare.text, bare.length), functions[_i][2]);
}

// Each lies between malloc and the program's main.
static const struct {
    const char *function, *module;
    bool blamed;
} callees[] = {
    {"open_session", "/home/app", true},
    {"test_realloc", "/home/app", true},
    {"xstrdup", "/home/app", false},
    {"strdup", "/lib/libc.so.6", false},
    {"xmlNewDoc", "/usr/lib/libxml2.so.2", false},
    {"shop_open", "/home/libshop.so", true},
    {"void std::vector<int>::_M_realloc_insert<int>(int)", "/home/app", false},
    {"alloc::raw_vec::finish_grow", "/home/app", false},
    {"<hashbrown::raw::RawTable<u8>>::reserve", "/home/app", false},
    {"core::start(int)", "/home/app", true},
};

START_TEST(the_programs_own_call_is_to_blame) {
    struct frame frames[] = {{.function = "malloc", .file = "", .module = ""},
                             {.function = callees[_i].function, .file = "a.c", .line = 7, .module = callees[_i].module},
                             {.function = "main", .file = "main.c", .line = 3, .module = "/home/app"}};
    ck_assert_ptr_eq(stack_blame(&(struct stack){frames, 3}), &frames[callees[_i].blamed ? 1 : 2]);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("report names");
    TCase *cases = tcase_create("all");
    tcase_add_loop_test(cases, a_symbol_loses_what_changes_between_builds, 0, COUNT_OF(symbols));
    tcase_add_test(cases, a_name_that_doubles_and_doubles_is_left_mangled);
    tcase_add_loop_test(cases, a_name_is_taken_apart, 0, COUNT_OF(functions));
    tcase_add_loop_test(cases, the_programs_own_call_is_to_blame, 0, COUNT_OF(callees));
    suite_add_tcase(suite, cases);
    return suite;
}
