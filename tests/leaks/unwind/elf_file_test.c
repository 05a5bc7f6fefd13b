#include "base/bits.h"
#include "leaks/unwind/elf_file.h"
#include "support/suite.h"

#include <elf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

static __attribute__((used)) int first_local = 1, second_local[4] = {2};
static const char *const names[] = {"first_local", "second_local", "first_loca", "memfd_create"};
static uintptr_t values[COUNT_OF(names)];
static int file;
static struct file_part table, strings;

// A copy of this program, which a test may damage.
static void copy_self(void) {
    int self = open("/proc/self/exe", O_RDONLY);
    file = memfd_create("copy", 0);
    ck_assert(self >= 0 && file >= 0);
    while (sendfile(file, self, NULL, 1 << 30) > 0)
        continue;
    table = elf_file_section(file, ".symtab");
    strings = elf_file_section(file, ".strtab");
    ck_assert(table.size && strings.size);
}

static size_t count_found(void) {
    size_t found = 0;
    elf_file_symbols(file, names, values, COUNT_OF(names));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        found += values[i] != 0;
    return found;
}

START_TEST(local_names_are_found_but_not_parts_of_names_or_imports) {
    ck_assert_uint_eq(count_found(), 2);
    ck_assert_uint_eq(values[1] - values[0], (uintptr_t)second_local - (uintptr_t)&first_local);
}
END_TEST

START_TEST(only_a_section_that_is_not_loaded_is_found) {
    ck_assert_uint_eq(elf_file_section(file, ".text").size, 0);
    ck_assert_uint_eq(elf_file_section(file, ".sym").size, 0);
    ck_assert_uint_eq(elf_file_section(-1, ".symtab").size, 0);
}
END_TEST

START_TEST(a_file_that_is_cut_short_has_no_names) {
    ck_assert_uint_eq(count_found(), 2);
    ck_assert_int_eq(ftruncate(file, (off_t)strings.offset), 0);
    ck_assert_uint_eq(count_found(), 0);
}
END_TEST

START_TEST(strings_without_an_end_are_not_read) {
    ck_assert_int_eq(pwrite(file, "x", 1, (off_t)(strings.offset + strings.size - 1)), 1);
    ck_assert_uint_eq(count_found(), 0);
}
END_TEST

START_TEST(a_name_outside_the_strings_is_passed_over) {
    Elf64_Sym wild = {.st_name = UINT32_MAX, .st_shndx = 1, .st_value = 1};
    ck_assert_int_eq(pwrite(file, &wild, sizeof wild, (off_t)table.offset), sizeof wild);
    ck_assert_uint_eq(count_found(), 2);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("elf_file");
    TCase *cases = tcase_create("symbols");
    tcase_add_checked_fixture(cases, copy_self, NULL);
    tcase_add_test(cases, local_names_are_found_but_not_parts_of_names_or_imports);
    tcase_add_test(cases, only_a_section_that_is_not_loaded_is_found);
    tcase_add_test(cases, a_file_that_is_cut_short_has_no_names);
    tcase_add_test(cases, strings_without_an_end_are_not_read);
    tcase_add_test(cases, a_name_outside_the_strings_is_passed_over);
    suite_add_tcase(suite, cases);
    return suite;
}
