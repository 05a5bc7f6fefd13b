// What tests need from the processor. Its includes are relative, so a program that is built on its own can use it.
#ifndef GLEANER_TESTS_PORT_MACHINE_H
#define GLEANER_TESTS_PORT_MACHINE_H

// SYS_CALL makes a system call that no wrapper sees. WITH_LEGACY_CALLS and the newer SYS_ and MADV_ names come with it.
#include "../../src/platform/sys.h"

// Zeroes 32 KB below the stack pointer, and the registers that a call may leave dirty. It must be the whole body of a
// function that is not inlined.
static inline __attribute__((always_inline)) void machine_scrub(void);

// Moves the MACHINE_PLACES pointers in `slots` to the registers and odd places named in MACHINE_PLACE_NAMES, adds one
// to *stage, spins until that is 2, and puts the pointers back.
static inline void machine_hold_pointers(void *volatile *slots, int *stage);

// Puts the complement of the value together in a vector register, adds one to *ready, and spins for ever.
static inline void machine_hold_complement_in_vector(uint64_t value, void *ready);

// It also defines:
//   MACHINE_LOADER      the dynamic loader's path
//   MACHINE_PAUSE_CALL  the system call that pause(3) makes
//   MACHINE_SIGNED      an attribute by which a function signs its return address, if there is such a thing
//   MACHINE_RETURN_42   the bytes of a function that returns 42
#include ARCH_HEADER_IN(., machine.h)

#endif
