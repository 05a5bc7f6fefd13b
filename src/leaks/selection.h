// Which programs are left out of a check, as the process itself decides it. watch.h has the rest.
#ifndef GLEANER_LEAKS_SELECTION_H
#define GLEANER_LEAKS_SELECTION_H

// From the constructor of any program: tells its children what they need to know.
void selection_take_effect(void);

#endif
