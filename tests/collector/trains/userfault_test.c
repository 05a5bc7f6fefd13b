// What incremental mode does only where the kernel tracks dirty pages with userfaultfd.
#include "collector/trains/barrier.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "scene.h"
#include "support/refuse.h"
#include "support/suite.h"
#include "trial.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

START_TEST(links_that_the_kernel_writes_are_seen) {
    trial_start(trial_settings(_i), 100 + _i);
    mutator_write_by_kernel(&mutator);
    grow_and_run();
    expect_sound_and_fruitful();
    ck_assert_uint_gt(mutator.kernel_writes, 1000);
}
END_TEST

START_TEST(closed_descriptors_are_replaced) {
    trial_start(trial_settings(_i), 600 + _i);
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < STEPS / 2; round++) {
        run_steps(2);
        for (size_t pauses = dice_below(&mutator.dice, 6); pauses; pauses--)
            world_pause(any_budget(&mutator.dice));
        mutate(&mutator, 50);
        // Check's own descriptors have low numbers, and the tracker's high ones.
        for (int fd = 512; fd < 1024; fd++)
            close(fd);
    }
    run_steps(1);
    expect_sound_and_fruitful();
    ck_assert_int_eq(barrier_method(), BARRIER_USERFAULTFD);
}
END_TEST

START_TEST(pages_moved_into_a_big_root_count_as_dirty) {
    scene_start((struct world_settings){.needs_userfaultfd = true});
    rooted(SMALL_ROOTS + 1, make_small());
    world_step();
    char *place = world_root(SMALL_ROOTS + BIG_ROOT_LINKS / 2);
    char *page = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct node *node = make_small();
    place_set(page, node);
    ck_assert_ptr_eq(mremap(page, PAGE_BYTES, PAGE_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, place), place);
    world_step();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

START_TEST(a_big_root_that_comes_back_in_mid_step_is_read_again) {
    scene_start((struct world_settings){.needs_userfaultfd = true});
    struct node *node = rooted(SMALL_ROOTS + 1, make_small());
    world_step();
    trains.room = 0;
    struct node *holder = rooted(0, make_large(NODE_PLAIN));
    place_set(node_place(holder, 0), node);
    world.big_root_withdrawn = true;
    world_pause(AMPLE_TIME);
    // As if the step reached the holder's page only after the link had gone.
    trains.remembered[page_number((uintptr_t)node_place(holder, 0))] = 0;
    while (step.phase == STEP_ROOTS)
        world_pause(AMPLE_TIME);
    world.big_root_withdrawn = false;
    place_set(node_place(holder, 0), NULL);
    while (step.phase != STEP_NONE)
        world_pause(AMPLE_TIME);
    ck_assert(world.faults == 0 && node_exists(node));
}
END_TEST

START_TEST(a_tracker_that_fails_in_mid_step_ends_the_mode_safely) {
    scene_start((struct world_settings){.needs_userfaultfd = true});
    struct node *holder = rooted(0, make_large(NODE_PLAIN));
    world_step();
    world_pause(AMPLE_TIME);
    place_set(node_place(holder, 5), make_small());
    make_small();
    refuse_call(SYS_ioctl);
    for (int pauses = 0; pauses < 8; pauses++)
        world_pause(AMPLE_TIME);
    ck_assert(!collector_is_incremental());
    world_collect();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

START_TEST(what_a_big_root_holds_boards_a_train_whatever_its_age) {
    scene_start((struct world_settings){.needs_userfaultfd = true});
    tuning.tenuring = MAX_AGE;
    collect_young();
    // The small root is scanned first, and gives it an age.
    struct node *node = rooted(SMALL_ROOTS + 1, rooted(0, make_small()));
    collect_young();
    ck_assert(label_in(node_label(node), trains_in_service()));
    rooted(0, NULL);
    collect_young();
    ck_assert(world.faults == 0 && node_exists(node));
}
END_TEST

static long page_faults(void) {
    struct rusage usage;
    ck_assert_int_eq(getrusage(RUSAGE_SELF, &usage), 0);
    return usage.ru_minflt;
}

START_TEST(the_untouched_part_of_an_old_large_object_is_not_read) {
    enum { BYTES = 256 * MB };
    scene_start((struct world_settings){.needs_userfaultfd = true});
    // A permanent object is never marked, so only the search for dirty pages could read it.
    struct node *holder = node_make(NODE_PERMANENT, 2, BYTES / 2);
    holder->links = 1;
    place_set(node_place(holder, 0), make_small());
    make_small();
    long before = page_faults();
    world_pause(AMPLE_TIME);
    ck_assert_int_lt(page_faults() - before, BYTES / PAGE_BYTES / 16);
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

Suite *test_suite(void) {
    world_require_userfaultfd();
    Suite *suite = suite_create("incremental mode on userfaultfd");
    TCase *tests = tcase_create("all");
    tcase_add_loop_test(tests, links_that_the_kernel_writes_are_seen, 0, 4);
    tcase_add_loop_test(tests, closed_descriptors_are_replaced, 0, 2);
    tcase_add_test(tests, pages_moved_into_a_big_root_count_as_dirty);
    tcase_add_test(tests, a_big_root_that_comes_back_in_mid_step_is_read_again);
    tcase_add_test(tests, a_tracker_that_fails_in_mid_step_ends_the_mode_safely);
    tcase_add_test(tests, what_a_big_root_holds_boards_a_train_whatever_its_age);
    tcase_add_test(tests, the_untouched_part_of_an_old_large_object_is_not_read);
    suite_add_tcase(suite, tests);
    return suite;
}
