// The process's environment, readable before libc has run its constructors.
#ifndef GLEANER_PLATFORM_ENVIRONMENT_H
#define GLEANER_PLATFORM_ENVIRONMENT_H

// The variable's value, or NULL. Always NULL in a program that gained privilege when it started (set-uid, set-gid or
// file capabilities), whose environment was chosen by someone it must not trust.
const char *environment_get(const char *name);

#endif
