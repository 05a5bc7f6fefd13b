// Numbers with their units.
#ifndef GLEANER_BASE_AMOUNT_H
#define GLEANER_BASE_AMOUNT_H

// It is a struct so that a call can stand among the arguments of print.
struct amount {
    char text[32];
};

struct amount amount_of_bytes(double count);
struct amount amount_of_time(double seconds);

#endif
