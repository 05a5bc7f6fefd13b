// What the collector needs from the processor and the compiler.
#ifndef GLEANER_PLATFORM_CPU_H
#define GLEANER_PLATFORM_CPU_H

#include "platform/arch/arch.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LIKELY(truth) __builtin_expect(!!(truth), 1)
#define UNLIKELY(truth) __builtin_expect(!!(truth), 0)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
// On a declaration: the variable is reached without the GOT.
#define HIDDEN __attribute__((visibility("hidden")))
// Never reached through __tls_get_addr, which may allocate at any call. The code that goes into libgc.so.1 uses TLS
// descriptors, so that dlopen can load it when the static block is full. Only then does a descriptor allocate, at each
// thread's first use.
#ifdef GLEANER_TLS_DESCRIPTORS
#define THREAD_LOCAL __thread
#else
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#endif

// For fields that other threads read or write without a lock, where any recent value will do.
#define RELAXED_LOAD(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define RELAXED_STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)

// Forces the pointer to be whole in a register here, and orders memory accesses around this point, so that a thread
// stopped next to it shows the pointer to the collector.
#define CPU_HOLD(pointer) __asm__ volatile("" : "+r"(pointer) : : "memory")

// Hides from the compiler where a value came from.
#define CPU_IN_REGISTER(value) __asm__("" : "+r"(value))

// Saves every callee-saved register in the calling function's frame.
#define CPU_SPILL_REGISTERS() __builtin_unwind_init()

enum { PAGE_SHIFT = 12, PAGE_BYTES = 1 << PAGE_SHIFT, HUGE_PAGE_BYTES = 2 << 20, CACHE_LINE = 64 };

// User addresses have this many bits; programs keep tags in the rest.
enum { ADDRESS_BITS = 48 };

// The kernel's page size. An AArch64 kernel may have pages of 16 or 64 KB, and then no heap may be started: to give
// back or protect one of its pages would take the neighbours too.
uintptr_t cpu_kernel_page_bytes(void);
// Says so. It takes the page size in kilobytes.
#define PAGE_SIZE_COMPLAINT "this kernel's pages are %zu KB, and Gleaner needs 4 KB"

ALWAYS_INLINE uintptr_t cpu_stack_pointer(void);

// The address of glibc's descriptor of this thread, which is its pthread_t. Safe in a signal handler.
static inline uintptr_t cpu_thread_descriptor(void);

// The base of thread-local storage in the ELF specification. On AArch64 it is not the pthread_t.
static inline uintptr_t cpu_thread_pointer(void);

// A return address as it was found on a stack, without the signature that AArch64 code may have put in its top bits.
ALWAYS_INLINE uintptr_t cpu_plain_return_address(uintptr_t address);

// A counter that changes quickly, at no particular rate.
static inline uint64_t cpu_ticks(void);

// For each turn of a loop that waits for another processor.
static inline void cpu_relax(void);

static inline void cpu_prefetch_to_write(uintptr_t address);

// A signal cannot come between the read and the write. Another processor can.
static inline void cpu_or_byte(uint8_t *byte, uint8_t bits);

// Bit i tells whether byte i of the 64 aligned bytes is at most `limit`.
ALWAYS_INLINE uint64_t cpu_bytes_at_most(const uint8_t *bytes, uint8_t limit);

// Bit i tells whether byte i of the 64 aligned bytes has any of `flags`.
ALWAYS_INLINE uint64_t cpu_bytes_having(const uint8_t *bytes, uint8_t flags);

// Lifts this thread's protection keys, which could hide readable pages, and returns the state to put back.
uint32_t cpu_open_protection_keys(void);
void cpu_restore_protection_keys(uint32_t state);

// The flags that the loader adds to PROT_EXEC for a module whose note of GNU properties this is.
int cpu_code_protection(const uint32_t *note, size_t size);

// It also defines:
//   ARCH_NAME, ARCH_ELF_MACHINE  the architecture, for people and in an ELF header
//   ARCH_AUDIT                   the same in a seccomp filter, from <linux/audit.h>
//   CPU_CALLER_SP()              the stack pointer of this function's caller
//   CPU_OF_THREAD(type, offset)  the variable that lies so far from the thread pointer
//   RED_ZONE                     how many bytes below the stack pointer a function may use
//   TLS_ABOVE_DESCRIPTOR         whether a thread's variables lie above its descriptor, or below
#include ARCH_HEADER(cpu.h)

#endif
