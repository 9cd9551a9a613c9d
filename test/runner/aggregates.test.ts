import { describe, expect, it } from 'vitest';
import { make, write } from '../compile/support.js';
import { needsTools } from '../support/needs.js';
import { outcomeOf, runOne } from '../support/spec.js';

/** A type, and the scalars in it that a function can add up. */
const STRUCTS = {
  ints: ['struct { int x, y; }', '.x .y'],
  odd: ['struct { char v[3]; }', '.v[0] .v[2]'],
  padded: ['struct { char c; double d; }', '.c .d'],
  floats: ['struct { float x, y, z; }', '.x .y .z'],
  single: ['struct { float x; }', '.x'],
  mixed: ['struct { float x; struct { short s; } in; long long n; }', '.x .in.s .n'],
  large: ['struct { long long v[3]; }', '.v[0] .v[2]'],
  either: ['union { float f[2]; int i; }', '.f[1]'],
  packed: ['struct __attribute__((packed)) { char c; int i; }', '.c .i'],
  fields: ['struct { int a : 5; unsigned b : 9; float x; }', '.a .b .x'],
  extended: ['struct { long double x; }', '.x'],
};
const CONVENTIONS = [
  [64, ''],
  [64, '__attribute__((ms_abi))'],
  [32, ''],
  [32, '__attribute__((stdcall))'],
  [32, '__attribute__((regparm(3)))'],
];
const ALL = Object.entries(STRUCTS).flatMap(([name, struct]) => CONVENTIONS.map((each) => [name, ...each, ...struct]));
const CHOSEN = process.env.ASMSPEC_EFFORT ? ALL : ALL.filter((_, i) => i % 6 === 0);

// The compilers are the authority on where each argument goes.
describe.runIf(needsTools('gcc', 'g++', 'clang'))('compiled code', () => {
  it.each(CHOSEN)('takes and returns %s in %i-bit mode %s', async (_, mode, attribute, type, members) => {
    const paths = members.split(' ');
    const body = paths.map((path) => `r${path} = a${path} + b${path} + c${path} + i + 2 * j + k;`).join(' ');
    const c = `typedef ${type} T; ${attribute} T f(T a, int i, T b, double k, T c, short j) { T r; ${body} return r; }`;
    const each = (name, value) => Object.fromEntries(paths.map((path, n) => [name + path, value(n)]));
    const given = { ...each('a', (n) => n), ...each('b', () => 2), ...each('c', (n) => 3 - n), i: 9, j: -3, k: 1 };
    const result = await runOne({ c, compiler: ['gcc', 'clang'], mode, given, expect: each('return', () => 9) });
    expect([result.message, result.diagnostics]).toEqual([undefined, []]);
  });

  it.each([
    [64, '', 32],
    [64, '__attribute__((ms_abi))', 32],
    [32, '', 16],
    ...(process.env.ASMSPEC_EFFORT
      ? [8, 16, 32].flatMap((size) => CONVENTIONS.map((convention) => [...convention, size]))
      : []),
  ])('takes and returns vectors in %i-bit mode %s, of %i bytes', async (mode, attribute, size) => {
    const others = [...'cdeghjkl'].map((name) => `V ${name}`).join(', ');
    const c = `typedef ${size === 8 ? 'long long' : 'int'} V __attribute__((vector_size(${size})));
      ${attribute} V f(V a, int n, V b, ${others}) { return a - b + l + l + n; }`;
    const lanes = (value) => ({ [size === 8 ? 'i64' : 'i32']: Array(size === 8 ? 1 : size / 4).fill(value) });
    const test = { c, mode, compiler: ['gcc', 'clang'], cflags: '-O2 -mavx2', expect: { return: lanes(27) } };
    const result = await runOne({ ...test, given: { a: lanes(9), b: lanes(3), l: lanes(10), n: 1 } });
    expect([result.message, result.diagnostics]).toEqual([undefined, []]);
  });

  it.each([
    ['#define CC __attribute__((fastcall))', 32, '-O2'],
    ['#define CC __attribute__((thiscall))', 32, '-O2'],
    ['#define CC __attribute__((stdcall, regparm(1)))', 32, '-O0'],
    ['#define CC', 32, '-O2 -mregparm=2 -mrtd'],
    ['#define CC /* not ms_abi */', 64, '-O2'],
    ['#define CC', 64, '-O2 -mabi=ms'],
  ])('is called as the compiler says: %s, %i, %s', async (macro, mode, cflags) => {
    const c = `${macro}\nCC int f(signed char a, long long b, int c) { return a - b + 2 * c; }`;
    const test = { c, mode, cflags, compiler: ['gcc', 'clang'], given: { a: -5, b: 2, c: 20 }, expect: { return: 33 } };
    const result = await runOne(test);
    expect([result.message, result.diagnostics]).toEqual([undefined, []]);
  });

  it('is refused when it is one of several overloads, and some have a convention of their own', async () => {
    const cpp = '#include <cstddef>\nint f(char a) { return 1; } ATTRIBUTE int f(int a) { return a; }';
    const test = { cpp, compiler: 'gcc', entry: 'f(int)', given: { a: 7 }, expect: { return: 7 } };
    const cflags = '"-DATTRIBUTE=[[gnu::ms_abi]]"';
    const marked = { ...test, cpp: cpp.replace('ATTRIBUTE', '[[gnu::ms_abi]]') };
    expect(await outcomeOf({ ...test, cflags: '-DATTRIBUTE=' })).toBe('passed');
    expect(await outcomeOf({ ...test, cflags })).toMatch(/^error: .*with "abi"/s);
    expect(await outcomeOf(marked)).toMatch(/^error: .*with "abi"/s);
    expect(await outcomeOf({ ...marked, abi: 'ms' })).toBe('passed');
  });

  it.each([
    ['ms_abi', '-O2'],
    ['ms_abi', '-O0'],
    ['ms_abi', '-O2 -gdwarf-4'],
    ['regparm(3)', '-O2 -m32'],
    ['fastcall', '-O2 -m32'],
    ['sysv_abi', '-O0'],
  ])('shows %s in the debug information of an object built with %s', async (attribute, flags) => {
    const text = `void other(void) {} __attribute__((${attribute})) int f(float x, int a, int b, int c) { return a * a - b + c * x; }`;
    const file = make(`gcc -g -c ${flags}`, write('called.c', text));
    expect(await outcomeOf({ file, entry: 'f', given: { x: 2, a: 5, b: 3, c: 4 }, expect: { return: 30 } })).toBe(
      'passed',
    );
  });

  it('extends an argument by its own prototype', async () => {
    const equivalent = ['unsigned', 'signed'].map((sign) => ({ c: `int f(${sign} char c) { return c; }` }));
    expect(await outcomeOf({ compiler: 'clang', equivalent })).toMatch(/^failed: .* differ in return/);
  });

  it('is tried on values that only the wider prototype holds', async () => {
    const equivalent = ['int', 'char'].map((type) => ({ c: `int f(${type} c) { return c; }` }));
    expect(await outcomeOf({ compiler: 'clang', equivalent })).toMatch(/^failed: .* differ in return/);
  });

  it('lends its structs to a written signature', async () => {
    const c = 'struct p { char tag; int n; }; struct p f(struct p a) { a.n++; return a; }';
    const equivalent = [{ c }, 'mov rax, 1 << 32; add rax, rdi; mov ah, 0x55; ret'];
    expect(await outcomeOf({ signature: 'struct p f(struct p a)', equivalent })).toBe('passed');
  });

  it.each([
    [{ c: 'int f(int n, ...) { return n; }' }, 'variable number'],
    [{ cpp: 'struct s { int x; ~s() {} }; int f(s a) { return a.x; }' }, 'a destructor'],
    [{ c: 'typedef int V __attribute__((vector_size(32))); V f(V a) { return a + a; }' }, 'add -mavx'],
  ])('is not compared by its scratch registers: %j', async (code, text) => {
    const outcome = await outcomeOf({ ...code, equivalent: [{ cflags: '-O0' }, { cflags: '-O2' }] });
    expect(outcome).toMatch(new RegExp(`^error: .*${text}`, 's'));
  });
});

describe('a written signature', () => {
  const PAIR = 'typedef struct { char tag; int n; } pair;';
  const LARGE = 'struct big { int64_t v[3]; }; struct big f(int64_t x)';
  const fill = 'mov [rdi], rsi; mov [rdi+8], rsi; mov [rdi+16], rsi';
  const in32 = (asm, abi) => ({ asm, abi, mode: 32 });

  it.each([
    [`${PAIR} pair f(pair a)`, ['mov rax, rdi', 'mov rax, rdi; mov ah, 1']],
    [
      LARGE,
      [
        `${fill}; mov rax, rdi`,
        { asm: 'mov rax, rcx; mov [rcx], rdx; mov [rcx+8], rdx; mov [rcx+16], rdx', abi: 'ms' },
      ],
    ],
    ['__m128i f(__m128i a)', ['paddd xmm0, xmm0', { asm: 'movdqa xmm0, [rcx]; pslld xmm0, 1', abi: 'ms' }]],
    ['__m64 f(__m64 a, __m64 b)', ['paddb xmm0, xmm1', in32('paddb mm0, mm1')]],
    ['int f(wchar_t c)', ['mov eax, edi', in32('mov eax, [esp+4]')]],
    ['int f(int a)', [in32('mov eax, [esp+4]; ret 4', 'stdcall'), in32('pop ecx; pop eax; jmp ecx', 'stdcall')]],
    ['long f(long a)', ['mov rax, rdi', 'movq mm0, rdi; movq rax, mm0; emms']],
  ])('proves %s', async (signature, equivalent) => {
    expect(await outcomeOf({ signature, equivalent })).toBe('passed');
  });

  it.each([
    [`${PAIR} pair f(pair a)`, ['mov rax, rdi', 'mov rax, rdi; mov al, 1'], 'return'],
    [LARGE, [`${fill}; mov rax, rdi`, `${fill}; mov [rdi+23], dl; mov rax, rdi`], 'return'],
    [LARGE, [`${fill}; lea rax, [rsp-64]`, `${fill}; lea rax, [rsp-64]`], 'return'],
    ['float f(float a)', [in32('movss xmm0, [esp+4]'), in32('movss xmm0, [esp+4]')], 'return'],
    ['int f(int a)', [in32('ret 4', 'stdcall'), in32('pop ecx; jmp ecx', 'stdcall')], 'esp'],
    ['long f(long a)', ['mov rax, rdi', 'movq mm0, rdi; movq rax, mm0'], 'x87 stack'],
    ['void f(void)', ['nop', 'fld1'], 'x87 stack'],
  ])('refutes %s: %j', async (signature, equivalent, location) => {
    expect(await outcomeOf({ signature, equivalent })).toMatch(new RegExp(`^failed: .* differ in ${location}`));
  });

  it('names members in expressions', async () => {
    const test = { signature: `${PAIR} pair f(pair a)`, asm: 'mov rax, rdi; not al' };
    expect(await outcomeOf({ ...test, ensure: 'return.tag == ~a.tag && return.n == a.n' })).toBe('passed');
    expect(await outcomeOf({ ...test, ensure: 'return.tag == a.tag', assume: 'a.n == -20 && a.tag == 1' })).toMatch(
      /^failed.* when a = \{ tag: 1, n: -20 \}/,
    );
  });

  it('has a 16-bit wchar_t under ms', async () => {
    const test = { signature: 'int f(wchar_t c)', abi: 'ms', asm: 'movzx eax, cx', ensure: 'return == c' };
    expect(await outcomeOf(test)).toBe('passed');
  });
});
