// What a function's type says about whether it is a wrapper.
#ifndef GLEANER_REPORT_SYMBOLS_SIGNATURE_H
#define GLEANER_REPORT_SYMBOLS_SIGNATURE_H

#include "report/symbols/stack.h"

#include <elfutils/libdw.h>

// Sets `wrapper` and `returned_bytes`, from a function or an inlined call of one.
void signature_judge(Dwarf_Die *function, struct frame *frame);

#endif
