#!/usr/bin/python3
"""Holds the libraries to the functions of libc that someone has thought about, and the preload to libc's allocator.

Most of Gleaner runs inside malloc, or while other threads are stopped with any of libc's locks in their hands. Before
you add a name here, find out whether the function allocates, takes a lock, is a cancellation point or makes a system
call, and put it with those that are called under the same conditions.
"""
import re
import subprocess
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "support"))
from preloading import BUILD, PRELOAD  # noqa: E402

# They only compute. The preload binds them to libc itself, past any replacement (src/platform/elf/rebinding.h).
ANYWHERE = """
    bcmp explicit_bzero memccpy memchr memcmp memcpy memmem memmove mempcpy memrchr memset stpcpy strcat strchr
    strchrnul strcmp strcpy strcspn strlen strncat strncmp strncpy strnlen strpbrk strrchr strsep strspn strstr
    strverscmp wcslen sigaddset sigdelset sigemptyset sigfillset sigisemptyset sigismember sigorset __errno_location
    getauxval __getauxval gnu_get_libc_version strerrordesc_np __x86_get_cpuid_feature_leaf __libc_current_sigrtmin
    makecontext pthread_self pthread_getcpuclockid fileno_unlocked basename __tls_get_addr
"""
# One system call each, with no lock and no cancellation.
PLAIN_CALLS = "clone geteuid getrlimit pthread_sigmask sigaction sigpending raise"
# They do not return.
FATAL = "_exit abort __chk_fail __stack_chk_fail"
# They take the loader's lock, so they are called before the world is stopped.
LOADER = "dl_iterate_phdr dladdr1 dlerror dlopen dlsym pthread_mutex_lock pthread_mutex_trylock pthread_mutex_unlock"
# They may allocate or lock, and are called at start-up, at exit, or from a function that does the same in libc or
# bdwgc, with none of the heap's locks held.
OUTSIDE_THE_HEAP = """
    __cxa_at_quick_exit __cxa_finalize on_exit exit fcloseall fprintf vsnprintf fnmatch getcwd strtoul strtoull sysconf
    __ctype_b_loc __ctype_tolower_loc tolower __register_atfork _IO_list_lock _IO_list_resetlock _IO_list_unlock
    chdir close dup2 fork fstat open pause setsid __sigsetjmp __pthread_register_cancel __pthread_unregister_cancel
    __pthread_unwind_next pthread_attr_destroy pthread_attr_getdetachstate pthread_attr_getstack pthread_attr_init
    pthread_attr_setdetachstate pthread_attr_setstacksize pthread_cancel pthread_create pthread_detach pthread_exit
    pthread_getattr_np pthread_join pthread_key_create pthread_kill pthread_setcancelstate pthread_setspecific
    dirfd pthread_timedjoin_np setenv strdup strtol unsetenv
"""
# Only the command calls the code that uses them, which shares a file with code that the libraries need.
NEVER_CALLED = "bind listen umask unlink getrandom"
CONSIDERED = set(" ".join([ANYWHERE, PLAIN_CALLS, FATAL, LOADER, OUTSIDE_THE_HEAP, NEVER_CALLED]).split())

# Names in libc that look like its allocator's, and need no replacement.
NOT_THE_ALLOCATOR = re.compile(r"""
    _IO_ | obstack | __libc_alloc_buffer | __libc_scratch_buffer | __libc_allocate_ | __libc_alloca_  # call malloc
    | __sched_cpu | __libc_reallocarray | inet6_ | xdr_free | (glob|reg|word)free | free[a-z]         # likewise
    | fallocate | pkey_ | _small$                                                                     # no memory
    | _hook$ | morecore | mallwatch | malloc_[gs]et_state  # they tune or watch glibc's own heap, which is left unused
""", re.VERBOSE)


def symbols(library: Path, defined: bool) -> set[str]:
    table = subprocess.run(["readelf", "-W", "--dyn-syms", library], check=True, capture_output=True, text=True).stdout
    rows = re.findall(r" I?FUNC +\w+ +\w+(?: +\[.*?\])? +(\w+) (\w+)", table)
    return {name for section, name in rows if (section != "UND") == defined}


def plain_name(name: str) -> str:
    """Undoes the renaming that fortified, C23 and old headers do."""
    name = re.sub(r"^__(\w+)_chk$|^__isoc23_(\w+)$|^__(open)_2$", r"\1\2\3", name)
    return {"__fxstat": "fstat"}.get(name, name)


class Imports(unittest.TestCase):
    def test_each_function_that_is_called_has_been_considered(self) -> None:
        for library in (PRELOAD, next(BUILD.glob("**/.libs/libgc.so.1"))):
            imports = {plain_name(name) for name in symbols(library, defined=False)}
            self.assertIn("memset", imports)
            self.assertEqual(imports - CONSIDERED, set(), library.name)

    def test_each_way_into_libcs_allocator_is_replaced(self) -> None:
        needed = subprocess.run(["ldd", PRELOAD], check=True, capture_output=True, text=True).stdout
        libc = Path(re.findall(r"libc\.so\.6 => (\S+)", needed)[0])
        ways = {name for name in symbols(libc, defined=True)
                if re.search("alloc|free|memalign|mall", name) and not NOT_THE_ALLOCATOR.search(name)}
        self.assertIn("__libc_malloc", ways)
        self.assertEqual(ways - symbols(PRELOAD, defined=True), set())


if __name__ == "__main__":
    unittest.main()
