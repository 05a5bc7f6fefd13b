// The format is that of DWARF 5, section 6.4. Only three columns of its table are followed: the canonical frame address
// (CFA), which is the caller's sp, the return address and the frame pointer.
#include "leaks/unwind/debug_frame.h"

#include "platform/arch/frames.h"

#include <string.h>

enum { WORD = sizeof(uintptr_t) };

// Reading past the end gives zeroes.
struct reader {
    const uint8_t *at, *end;
};

static struct reader take(struct reader *reader, uint64_t size) {
    const uint8_t *start = reader->at;
    reader->at = size < (uint64_t)(reader->end - start) ? start + size : reader->end;
    return (struct reader){start, reader->at};
}

static uint64_t fixed(struct reader *reader, size_t size) {
    uint64_t value = 0;
    struct reader bytes = take(reader, size);
    if ((size_t)(bytes.end - bytes.at) == size)
        memcpy(&value, bytes.at, size);
    return value;
}

static uint64_t leb128(struct reader *reader, bool is_signed) {
    uint64_t value = 0, byte = 0x80;
    unsigned shift = 0;
    for (; byte & 0x80 && shift < 64; shift += 7)
        value |= ((byte = fixed(reader, 1)) & 0x7f) << shift;
    return is_signed && byte & 0x40 && shift < 64 ? value | ~UINT64_C(0) << shift : value;
}

// Where a register is saved: an offset from the CFA, modulo 2^64, or one of these, which no offset of a word can be.
enum { UNCHANGED = 1, UNDEFINED = 2, ELSEWHERE = 3 };
enum { NO_REGISTER = 1000 };
// Compilers remember one row at a time, around an early return.
enum { REMEMBERED_LIMIT = 4 };

struct row {
    uint64_t cfa_register, cfa_offset, ip, bp;
};

struct machine {
    uint64_t code_factor, data_factor, return_column;
    uint64_t location;
    struct row row, initial, remembered[REMEMBERED_LIMIT];
    unsigned depth;
};

enum {
    CFA_NOP,
    CFA_SET_LOC,
    CFA_ADVANCE_LOC1,
    CFA_ADVANCE_LOC2,
    CFA_ADVANCE_LOC4,
    CFA_OFFSET_EXTENDED,
    CFA_RESTORE_EXTENDED,
    CFA_UNDEFINED,
    CFA_SAME_VALUE,
    CFA_REGISTER,
    CFA_REMEMBER_STATE,
    CFA_RESTORE_STATE,
    CFA_DEF_CFA,
    CFA_DEF_CFA_REGISTER,
    CFA_DEF_CFA_OFFSET,
    CFA_DEF_CFA_EXPRESSION,
    CFA_EXPRESSION,
    CFA_OFFSET_EXTENDED_SF,
    CFA_NEGATE_RA_STATE = 0x2d,
    CFA_GNU_ARGS_SIZE = 0x2e,
    // These three have an operand in their low bits.
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xc0,
    CFA_OPERAND_MASK = 0x3f,
};

static void save(struct machine *machine, uint64_t column, uint64_t place) {
    if (column == machine->return_column)
        machine->row.ip = place;
    else if (column == FRAMES_DWARF_BP)
        machine->row.bp = place;
}

// The instructions that begin with a column. False for any other.
static bool change_column(struct machine *machine, unsigned code, uint64_t column, struct reader *program) {
    switch (code) {
    case CFA_OFFSET:
    case CFA_OFFSET_EXTENDED:
    case CFA_OFFSET_EXTENDED_SF:
        save(machine, column, leb128(program, code == CFA_OFFSET_EXTENDED_SF) * machine->data_factor);
        return true;
    case CFA_RESTORE:
    case CFA_RESTORE_EXTENDED:
        save(machine, column, column == FRAMES_DWARF_BP ? machine->initial.bp : machine->initial.ip);
        return true;
    case CFA_UNDEFINED:
    case CFA_SAME_VALUE:
        save(machine, column, code == CFA_UNDEFINED ? UNDEFINED : UNCHANGED);
        return true;
    case CFA_REGISTER:
    case CFA_EXPRESSION: {
        uint64_t operand = leb128(program, false);
        take(program, code == CFA_EXPRESSION ? operand : 0);
        save(machine, column, ELSEWHERE);
        return true;
    }
    case CFA_DEF_CFA:
    case CFA_DEF_CFA_REGISTER:
        machine->row.cfa_register = column;
        if (code == CFA_DEF_CFA)
            machine->row.cfa_offset = leb128(program, false);
        return true;
    default:
        return false;
    }
}

static bool execute(struct machine *machine, struct reader *program) {
    unsigned byte = (unsigned)fixed(program, 1), code = byte > CFA_OPERAND_MASK ? byte & ~CFA_OPERAND_MASK : byte;
    switch (code) {
    case CFA_NOP:
    case CFA_NEGATE_RA_STATE: // a walk strips the signature from every return address
        return true;
    case CFA_SET_LOC:
        machine->location = fixed(program, WORD);
        return true;
    case CFA_ADVANCE_LOC:
        machine->location += (byte & CFA_OPERAND_MASK) * machine->code_factor;
        return true;
    case CFA_ADVANCE_LOC1:
    case CFA_ADVANCE_LOC2:
    case CFA_ADVANCE_LOC4:
        machine->location += fixed(program, (size_t)1 << (code - CFA_ADVANCE_LOC1)) * machine->code_factor;
        return true;
    case CFA_REMEMBER_STATE:
        machine->remembered[machine->depth % REMEMBERED_LIMIT] = machine->row;
        return machine->depth++ < REMEMBERED_LIMIT;
    case CFA_RESTORE_STATE:
        machine->row = machine->remembered[--machine->depth % REMEMBERED_LIMIT];
        return machine->depth < REMEMBERED_LIMIT;
    case CFA_DEF_CFA_OFFSET:
        machine->row.cfa_offset = leb128(program, false);
        return true;
    case CFA_DEF_CFA_EXPRESSION:
        take(program, leb128(program, false));
        machine->row.cfa_register = NO_REGISTER;
        return true;
    case CFA_GNU_ARGS_SIZE:
        leb128(program, false);
        return true;
    default:
        return change_column(machine, code, byte <= CFA_OPERAND_MASK ? leb128(program, false) : byte & CFA_OPERAND_MASK,
                             program);
    }
}

static bool run(struct machine *machine, struct reader program, uintptr_t address) {
    while (program.at < program.end && machine->location <= address)
        if (!execute(machine, &program))
            return false;
    return true;
}

// The common information entry that a function's entry names: its factors, and the row that it starts from.
static bool run_common_entry(struct machine *machine, struct reader section, uint64_t offset) {
    enum { FIRST_WITH_SIZES = 4 };
    take(&section, offset);
    struct reader entry = take(&section, fixed(&section, sizeof(uint32_t)));
    if (fixed(&entry, sizeof(uint32_t)) != UINT32_MAX)
        return false;
    uint64_t version = fixed(&entry, 1);
    if (fixed(&entry, 1) != '\0') // an augmentation
        return false;
    take(&entry, version >= FIRST_WITH_SIZES ? 2 : 0);
    machine->code_factor = leb128(&entry, false);
    machine->data_factor = leb128(&entry, true);
    machine->return_column = version == 1 ? fixed(&entry, 1) : leb128(&entry, false);
    machine->row = (struct row){.cfa_register = NO_REGISTER, .ip = UNCHANGED, .bp = UNCHANGED};
    bool understood = run(machine, entry, UINTPTR_MAX);
    machine->initial = machine->row;
    return understood;
}

static bool is_within(uint64_t distance, uint64_t limit) {
    return distance && distance % WORD == 0 && distance <= limit;
}

static struct frame_rule rule_of(const struct row *row) {
    if (row->ip == UNDEFINED)
        return (struct frame_rule){.shape = FRAME_OUTERMOST};
    bool linked = row->cfa_register == FRAMES_DWARF_BP, saves_bp = row->bp != UNCHANGED;
    if ((!linked && row->cfa_register != FRAMES_DWARF_SP) || !is_within(row->cfa_offset, LARGEST_FRAME) ||
        !is_within(-row->ip, row->cfa_offset) || (saves_bp && !is_within(-row->bp, row->cfa_offset)))
        return (struct frame_rule){.shape = FRAME_UNKNOWN};
    return (struct frame_rule){.size = (uint16_t)(row->cfa_offset / WORD),
                               .saved_ip = (uint16_t)(-row->ip / WORD),
                               .saved_bp = (uint16_t)(saves_bp ? -row->bp / WORD : 0),
                               .shape = linked ? FRAME_LINKED : FRAME_FIXED};
}

// The search is linear, which will do: a rule is looked up once for each return address.
struct frame_rule debug_frame_rule(const uint8_t *section, size_t size, uintptr_t address) {
    const struct reader whole = {section, section + size};
    for (struct reader rest = whole; rest.at < rest.end;) {
        struct reader entry = take(&rest, fixed(&rest, sizeof(uint32_t)));
        uint64_t common = fixed(&entry, sizeof(uint32_t)), start = fixed(&entry, WORD), length = fixed(&entry, WORD);
        // The linker moves the entry of a function that it has discarded to address 0.
        if (common == UINT32_MAX || !start || address < start || address - start >= length)
            continue;
        struct machine machine = {0};
        if (!run_common_entry(&machine, whole, common))
            break;
        machine.location = start;
        if (run(&machine, entry, address))
            return rule_of(&machine.row);
    }
    return (struct frame_rule){.shape = FRAME_UNKNOWN};
}
