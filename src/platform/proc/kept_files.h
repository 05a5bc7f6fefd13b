// Files of /proc that stay open for a process which is about to lose the means to open them, by a chroot or by a change
// of user. They are plain files about the process itself, opened for reading, so they give it no way out and no right.
// A descriptor of a directory would. They are no use to the child of a fork, as they go on describing its parent.
//
// Those who keep or drop files take turns. Nothing here changes errno.
#ifndef GLEANER_PLATFORM_PROC_KEPT_FILES_H
#define GLEANER_PLATFORM_PROC_KEPT_FILES_H

#include <stdbool.h>

// Around a change of the root directory. The second lets the files go if /proc is still in sight.
void kept_files_before_chroot(void);
void kept_files_after_chroot(void);
// The page tables, which a process that is not dumpable may not open.
void kept_files_keep_pagemap(void);
void kept_files_after_fork(void);

// Whether any text may be read from one.
bool kept_files_are_open(void);
// Whether the kept files are all that the process has of /proc.
bool kept_files_replace_proc(void);

// Opens a path in /proc for os_open. The result may share its offset with other readers of a kept file.
int kept_files_open(const char *path);

#endif
