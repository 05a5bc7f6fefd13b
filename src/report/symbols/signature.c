#include "report/symbols/signature.h"

#include <dwarf.h>

// Goes from something to its type, past typedefs and qualifiers. Returns the tag, or 0 for void.
static int follow_type(Dwarf_Die *die) {
    Dwarf_Attribute attribute;
    bool found =
        dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), die) && dwarf_peel_type(die, die) == 0;
    return found ? dwarf_tag(die) : 0;
}

static uint32_t size_pointed_to(Dwarf_Die pointer) {
    Dwarf_Word size = 0;
    if (!follow_type(&pointer))
        return 0;
    if (dwarf_hasattr(&pointer, DW_AT_declaration))
        return OPAQUE_BYTES;
    return dwarf_aggregate_size(&pointer, &size) == 0 ? (uint32_t)size : 0;
}

struct parameters {
    bool has_number, has_pointer;
    bool has_output; // a pointer to a pointer
    uint32_t output_bytes;
};

static struct parameters parameters_of(Dwarf_Die function) {
    struct parameters found = {0};
    Dwarf_Attribute attribute;
    Dwarf_Die child;
    // A copy of a function may leave out the parameters that it does not use.
    dwarf_formref_die(dwarf_attr(&function, DW_AT_abstract_origin, &attribute), &function);
    for (int end = dwarf_child(&function, &child); !end; end = dwarf_siblingof(&child, &child)) {
        Dwarf_Die type = child;
        int tag = dwarf_tag(&child) == DW_TAG_formal_parameter ? follow_type(&type) : 0;
        bool points = tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type;
        found.has_number |= tag == DW_TAG_base_type;
        found.has_pointer |= points;
        if (points && follow_type(&type) == DW_TAG_pointer_type) {
            found.has_output = true;
            found.output_bytes = size_pointed_to(type);
        }
    }
    return found;
}

// Memory without a type, asked for by a number, is what an allocator gives. A function that is handed a structure may
// leave the block in it, and its type then tells nothing.
void signature_judge(Dwarf_Die *function, struct frame *frame) {
    struct parameters parameters = parameters_of(*function);
    Dwarf_Die result = *function;
    if (follow_type(&result) == DW_TAG_pointer_type) {
        frame->returned_bytes = size_pointed_to(result);
        frame->wrapper = !follow_type(&result) && parameters.has_number ? WRAPPER_YES : WRAPPER_MAYBE;
    } else if (parameters.has_output) {
        frame->returned_bytes = parameters.output_bytes;
        frame->wrapper = WRAPPER_MAYBE;
    } else {
        frame->wrapper = parameters.has_pointer ? WRAPPER_UNKNOWN : WRAPPER_NO;
    }
}
