// Chooses between the folders x86_64/ and aarch64/. A header here declares and explains what both must supply, and
// includes ARCH_HEADER(its own name) for the definitions. configure chooses the source files.
#ifndef GLEANER_PLATFORM_ARCH_H
#define GLEANER_PLATFORM_ARCH_H

#define ARCH_QUOTED(path) #path

// clang-format off
// NOLINTBEGIN(bugprone-macro-parentheses): the name is part of a path
#if defined(__x86_64__)
#define ARCH_HEADER_IN(folder, name) ARCH_QUOTED(folder/x86_64/name)
#elif defined(__aarch64__)
#define ARCH_HEADER_IN(folder, name) ARCH_QUOTED(folder/aarch64/name)
#else
#error "Gleaner needs x86-64 or AArch64"
#endif
#define ARCH_HEADER(name) ARCH_HEADER_IN(platform/arch, name)
// NOLINTEND(bugprone-macro-parentheses)
// clang-format on

#endif
