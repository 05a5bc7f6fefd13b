#include "leaks/also/mismatches.h"

#include "leaks/also/also.h"
#include "leaks/also/bad_calls.h"
#include "leaks/capture.h"
#include "leaks/note.h"
#include "platform/elf/symbols.h"

enum family { FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILIES };

bool mismatches_are_possible;

// The operators begin with _Znw and _Zdl, or for arrays with _Zna and _Zda.
static enum family family_of(const char *function) {
    return function[0] != '_' ? FAMILY_MALLOC : function[3] == 'a' ? FAMILY_NEW_ARRAY : FAMILY_NEW;
}

void mismatches_allocated(void *pointer, const char *function) {
    size_t size;
    note_at(pointer, &size)->family = family_of(function);
    if (!RELAXED_LOAD(mismatches_are_possible))
        RELAXED_STORE(mismatches_are_possible, true);
}

static NOINLINE void remember(const struct object *object, const char *function) {
    static const char *const causes[FAMILIES] = {"the block is from malloc, and needs free",
                                                 "the block is from new, and needs delete",
                                                 "the block is from new[], and needs delete[]"};
    struct note *note = note_of(object);
    uint32_t site = site_of_call(capture_site(CAPTURE_DEFAULT_DEPTH), module_symbol(module_own(), function));
    bad_call_remember(
        &(struct bad_call){GROUP_MISMATCH, site, 0, note->site, requested_size(object), causes[note->family]});
}

// What is no allocated block is a misuse, for free to find.
void mismatches_releasing(void *pointer, const char *function) {
    struct object object;
    if (!heap_find(pointer, &object) || object.start != pointer || !label_is_taken(*object.label))
        return;
    struct note *note = note_of(&object);
    if (note->family != family_of(function))
        remember(&object, function);
    if (note->family != FAMILY_MALLOC)
        note->family = FAMILY_MALLOC;
}
