// What the tests of random graphs share: one world, one mutator, and ways to run them against incremental mode.
#ifndef GLEANER_TESTS_TRIAL_H
#define GLEANER_TESTS_TRIAL_H

#include "../mutator.h"
#include "collector/trains/step.h"

#include <sys/types.h>

enum { STEPS = 20, FIRST_CHANGES = 10000 };

extern struct mutator mutator;

// TEST_SEEDS_FACTOR, or 1: a longer search tries that many times the seeds.
int seeds_factor(void);

// The bits of a test's number choose its world. The seed also chooses the tenuring threshold and the back-stop.
struct world_settings trial_settings(int number);
void trial_start(struct world_settings settings, int seed);

// From far too short to finish anything, to long enough for a whole phase.
uint64_t any_budget(struct dice *dice);
// Changes the graph and pauses by turns, until this many more steps have ended.
void run_steps(uint64_t steps);
void grow_and_run(void);
// The same on several threads, which take turns at each part of the graph.
void run_threads(size_t seed);

// Only userfaultfd tracks big roots, without which a step has no STEP_ROOTS.
bool phase_occurs(enum step_phase phase);
void pause_until(enum step_phase phase);
void run_until_changed_in(enum step_phase phase);

pid_t fork_with_handlers(void);

// No live node was condemned, and both minor collections and steps have reclaimed dead ones.
void expect_sound_and_fruitful(void);

#endif
