// The few things that a program's operator is told without asking, each once. They are noted wherever they are found
// out, and printed later, when no lock is held and no thread is stopped: the reader of standard error may be one.
#ifndef GLEANER_COLLECTOR_NOTICE_H
#define GLEANER_COLLECTOR_NOTICE_H

enum notice { NOTICE_HIDING, NOTICE_NOT_COLLECTING, NOTICE_SHORT_OF_MEMORY, NOTICES };

void notice_start(void);
// `format` has one %s, for `detail`. Both are constant strings. Takes no lock.
void notice_give(enum notice notice, const char *format, const char *detail);
void notice_print_pending(void);

#endif
