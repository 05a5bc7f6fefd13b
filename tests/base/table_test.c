// The hash table against a plain array, in each kind of storage.
#include "base/meta.h"
#include "base/table.h"
#include "support/suite.h"

#include <stdlib.h>

enum { NAMES = 3000, STEPS = 60000 };

struct entry {
    uintptr_t key, name, value;
};

// Three names share each key.
static uintptr_t key_of(uintptr_t name) {
    return table_hash(0, name / 3);
}

static struct entry *search(const struct table *table, uintptr_t name) {
    struct entry *entry;
    TABLE_SEARCH(entry, table, key_of(name)) {
        if (entry->name == name)
            return entry;
    }
    return NULL;
}

START_TEST(it_holds_what_was_added_and_not_removed) {
    static uintptr_t model[NAMES];
    struct table table = {sizeof(struct entry), .storage = _i};
    unsigned seed = 1;
    size_t wrong = 0, present = 0;
    ck_assert(meta_start());
    for (uintptr_t step = 1; step <= STEPS; step++) {
        uintptr_t name = (uintptr_t)rand_r(&seed) % NAMES;
        struct entry *entry = search(&table, name);
        wrong += (entry ? entry->value : 0) != model[name];
        if (entry)
            table_remove(&table, entry);
        else
            wrong += !table_add(&table, &(struct entry){key_of(name), name, step});
        model[name] = entry ? 0 : step;
    }
    TABLE_EACH (struct entry, entry, &table, false) {
        wrong += entry->value != model[entry->name];
        model[entry->name] = 0;
        present++;
    }
    for (size_t name = 0; name < NAMES; name++)
        wrong += model[name] != 0;
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(table.count, present);
    table_clear(&table);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("table");
    TCase *cases = tcase_create("all");
    tcase_add_loop_test(cases, it_holds_what_was_added_and_not_removed, STORAGE_PRIVATE, STORAGE_ROOT + 1);
    suite_add_tcase(suite, cases);
    return suite;
}
