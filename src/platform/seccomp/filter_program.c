#include "platform/seccomp/filter_program.h"

#include "platform/arch/cpu.h"

#include <linux/audit.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

// A tracer or a supervisor might do anything, and an "error" of 0 would pass for success.
static bool is_harmless(uint32_t answer) {
    uint32_t action = answer & SECCOMP_RET_ACTION_FULL;
    return action == SECCOMP_RET_ALLOW || action == SECCOMP_RET_LOG ||
           (action == SECCOMP_RET_ERRNO && (answer & SECCOMP_RET_DATA) != 0);
}

static void reach(uint8_t *reached, uint32_t step) {
    reached[step / 8] |= 1 << step % 8;
}

// For when the program has read something that we do not know: from there on, every jump may go either way.
static bool every_end_is_harmless(const struct sock_fprog *program, uint32_t first) {
    uint8_t reached[BPF_MAXINSNS / 8] = {0};
    reach(reached, first);
    for (uint32_t at = first; at < program->len; at++) {
        const struct sock_filter *step = &program->filter[at];
        if (!(reached[at / 8] >> at % 8 & 1))
            continue;
        if (BPF_CLASS(step->code) == BPF_RET) {
            if (BPF_RVAL(step->code) != BPF_K || !is_harmless(step->k))
                return false;
        } else if (BPF_CLASS(step->code) != BPF_JMP) {
            reach(reached, at + 1);
        } else if (BPF_OP(step->code) == BPF_JA) {
            reach(reached, at + 1 + step->k);
        } else {
            reach(reached, at + 1 + step->jt);
            reach(reached, at + 1 + step->jf);
        }
    }
    return true;
}

// False for a division by zero, which ends the program with an answer that kills.
static bool compute(unsigned operation, uint32_t *value, uint32_t operand) {
    switch (operation) {
    case BPF_ADD:
        *value += operand;
        return true;
    case BPF_SUB:
        *value -= operand;
        return true;
    case BPF_MUL:
        *value *= operand;
        return true;
    case BPF_DIV:
        *value /= operand ? operand : 1;
        return operand != 0;
    case BPF_AND:
        *value &= operand;
        return true;
    case BPF_OR:
        *value |= operand;
        return true;
    case BPF_XOR:
        *value ^= operand;
        return true;
    case BPF_LSH:
        *value <<= operand % 32;
        return true;
    case BPF_RSH:
        *value >>= operand % 32;
        return true;
    case BPF_NEG:
        *value = -*value;
        return true;
    default:
        return false;
    }
}

static uint32_t jump_distance(const struct sock_filter *step, uint32_t value, uint32_t operand) {
    switch (BPF_OP(step->code)) {
    case BPF_JEQ:
        return value == operand ? step->jt : step->jf;
    case BPF_JGT:
        return value > operand ? step->jt : step->jf;
    case BPF_JGE:
        return value >= operand ? step->jt : step->jf;
    case BPF_JSET:
        return value & operand ? step->jt : step->jf;
    default:
        return step->k;
    }
}

// The registers of the BPF machine, and its input.
struct machine {
    uint32_t a, x, memory[BPF_MEMWORDS];
    struct seccomp_data call;
    bool arguments_known;
};

// False if the word is not known.
static bool load(const struct machine *machine, const struct sock_filter *step, uint32_t *word) {
    switch (BPF_MODE(step->code)) {
    case BPF_IMM:
        *word = step->k;
        return true;
    case BPF_LEN:
        *word = sizeof machine->call;
        return true;
    case BPF_MEM:
        *word = machine->memory[step->k];
        return true;
    default:
        memcpy(word, (const char *)&machine->call + step->k, sizeof *word);
        return step->k < offsetof(struct seccomp_data, instruction_pointer) ||
               (step->k >= offsetof(struct seccomp_data, args) && machine->arguments_known);
    }
}

bool filter_program_is_harmless(const struct sock_fprog *program, long number, const long *arguments) {
    struct machine machine = {
        .call = {.nr = (int)number, .arch = ARCH_AUDIT},
        .arguments_known = arguments != NULL,
    };
    if (arguments)
        memcpy(machine.call.args, arguments, sizeof machine.call.args);
    for (uint32_t at = 0; at < program->len; at++) {
        const struct sock_filter *step = &program->filter[at];
        uint32_t operand = BPF_SRC(step->code) == BPF_X ? machine.x : step->k;
        switch (BPF_CLASS(step->code)) {
        case BPF_LD:
        case BPF_LDX:
            if (!load(&machine, step, BPF_CLASS(step->code) == BPF_LD ? &machine.a : &machine.x))
                return every_end_is_harmless(program, at);
            break;
        case BPF_ST:
        case BPF_STX:
            machine.memory[step->k] = BPF_CLASS(step->code) == BPF_ST ? machine.a : machine.x;
            break;
        case BPF_ALU:
            if (!compute(BPF_OP(step->code), &machine.a, operand))
                return false;
            break;
        case BPF_JMP:
            at += jump_distance(step, machine.a, operand);
            break;
        case BPF_RET:
            return is_harmless(BPF_RVAL(step->code) == BPF_A ? machine.a : step->k);
        default: // a copy from one register to the other
            machine.a = machine.x = BPF_MISCOP(step->code) == BPF_TAX ? machine.a : machine.x;
        }
    }
    return false;
}
