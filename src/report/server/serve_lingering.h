// A reporter that stays behind for a daemon must not keep the command's caller waiting. Whoever reads a pipe from the
// command reads until every writer has closed it, so the reporter holds a pipe only while it has something to do.
#ifndef GLEANER_REPORT_SERVE_LINGERING_H
#define GLEANER_REPORT_SERVE_LINGERING_H

// Before the reporter opens anything.
void lingering_note_inherited(void);

// Closes what was inherited, but for a stdout or stderr that is a file, a terminal or the system's journal.
void lingering_begin(void);

// Around any printing after that. What goes to a pipe that has lost its reader is dropped.
void lingering_open_streams(void);
void lingering_close_streams(void);

#endif
