#include "platform/clock.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <elf.h>

// getauxval, under a name that nothing replaces.
unsigned long __getauxval(unsigned long type);

typedef int clock_reader(clockid_t clock, struct timespec *now);

static clock_reader *reader;
static bool counter_is_off;

static int by_system_call(clockid_t clock, struct timespec *now) {
    return (int)SYS_CALL(SYS_clock_gettime, clock, now);
}

static bool is_name(const char *text, const char *name) {
    while (*name && *text == *name)
        text++, name++;
    return *text == *name;
}

// The vDSO is a whole ELF file in memory, so a symbol's place is found through its section's offset.
static clock_reader *find_in_vdso(const char *file) {
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)file;
    const Elf64_Shdr *sections = (const Elf64_Shdr *)(file + header->e_shoff);
    for (const Elf64_Shdr *table = sections; table < sections + header->e_shnum; table++) {
        const Elf64_Sym *symbols = (const Elf64_Sym *)(file + table->sh_offset);
        for (size_t i = 0; table->sh_type == SHT_DYNSYM && i < table->sh_size / sizeof *symbols; i++) {
            const char *name = file + sections[table->sh_link].sh_offset + symbols[i].st_name;
            if (symbols[i].st_shndx >= header->e_shnum ||
                !(is_name(name, "__vdso_clock_gettime") || is_name(name, "__kernel_clock_gettime")))
                continue;
            const Elf64_Shdr *code = &sections[symbols[i].st_shndx];
            return (clock_reader *)(file + code->sh_offset + (symbols[i].st_value - code->sh_addr));
        }
    }
    return by_system_call;
}

static NOINLINE clock_reader *choose_reader(void) {
    int saved = errno;
    const char *vdso = (const char *)__getauxval(AT_SYSINFO_EHDR);
    errno = saved;
    clock_reader *chosen = vdso ? find_in_vdso(vdso) : by_system_call;
    RELAXED_STORE(reader, chosen);
    return chosen;
}

// The vDSO passes a clock that it lacks to the kernel, whatever a seccomp filter says. So it is asked only for these.
static bool is_in_vdso(clockid_t clock) {
    return clock == CLOCK_MONOTONIC || clock == CLOCK_MONOTONIC_COARSE || clock == CLOCK_BOOTTIME || clock == CLOCK_TAI;
}

int64_t clock_read(clockid_t clock) {
    clock_reader *chosen = is_in_vdso(clock) ? RELAXED_LOAD(reader) : by_system_call;
    if (UNLIKELY(RELAXED_LOAD(counter_is_off)) && clock == CLOCK_MONOTONIC)
        clock = CLOCK_MONOTONIC_COARSE;
    struct timespec now = {0};
    (chosen ? chosen : choose_reader())(clock, &now);
    return now.tv_sec * (int64_t)NS_PER_S + now.tv_nsec;
}

void clock_avoid_counter(void) {
    RELAXED_STORE(counter_is_off, true);
}
