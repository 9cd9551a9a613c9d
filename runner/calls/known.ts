// What is known of some functions of the C, C++ and Rust libraries.

/** Compilers call these of their own accord, or know them so well that their debug information leaves them out. */
const PROTOTYPES = `void exit(int status); void _exit(int status); void _Exit(int status); void quick_exit(int status);
  void ExitProcess(unsigned status); void __cxa_throw(void *object, void *type, void *destructor);
  void *__cxa_allocate_exception(size_t size); int puts(const char *text); int putchar(int c);
  int fputc(int c, void *stream); int fputs(const char *text, void *stream);
  size_t fwrite(const void *data, size_t size, size_t count, void *stream); void *malloc(size_t size);
  void *calloc(size_t count, size_t size); void *realloc(void *block, size_t size); void free(void *block)`;

const NEVER_RETURN = `abort exit _exit _Exit quick_exit ExitProcess __stack_chk_fail(_local)? __chk_fail __fortify_fail
  __assert(_fail|_rtn)? __cxa_(throw|rethrow|pure_virtual|bad_cast|bad_typeid|throw_bad_array_new_length)
  std::(terminate|__throw_\\w+|(__1::)?__libcpp_verbose_abort|__glibcxx_assert_fail|process::(exit|abort))
  __report_(gsfailure|rangecheckfailure) _invalid_parameter_noinfo_noreturn
  (core|std)::panicking::(panic|assert_failed|begin_panic|unreachable_display)[\\w:]*
  core::(option|result)::(unwrap|expect)_failed core::(slice|str)::[\\w:]*_fail core::cell::panic_\\w+
  alloc::(alloc::handle_alloc_error|raw_vec::(capacity_overflow|handle_error))`;

export function knownPrototype(name: string): string | undefined {
  return PROTOTYPES.split(';').find((prototype) => /(\w+)\(/.exec(prototype)?.[1] === name);
}

export function isKnownNeverToReturn(name: string): boolean {
  return new RegExp(`^(${NEVER_RETURN.split(/\s+/).join('|')})$`).test(name);
}
