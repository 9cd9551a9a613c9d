import { describe, expect, it } from 'vitest';
import { needsTools } from '../support/needs.js';
import { outcomeOf } from '../support/spec.js';

const MANY =
  'signed char a, double b, long long c, float d, unsigned short e, int f, double g, int h, int i, _Bool j, int k';
const WEIGHED = 'return a + 2*b + 4*c + 8*d + 16*e + 32*f + 64*g + 128*h + 256*i + 512*j + 1024*k;';
const GIVEN = { a: -1, b: 1.5, c: 5000000000, d: 0.25, e: 65535, f: -3, g: 2, h: 4, i: 5, j: true, k: 7 };
const SUM = -1 + 3 + 20000000000 + 2 + 16 * 65535 - 96 + 128 + 512 + 1280 + 512 + 7168;

// The compilers are the authority on where each argument goes.
describe.runIf(needsTools('gcc', 'clang'))('arguments reach compiled code under', () => {
  it.each([
    ['sysv', 64, ''],
    ['ms', 64, '__attribute__((ms_abi))'],
    ['cdecl', 32, ''],
    ['stdcall', 32, '__attribute__((stdcall))'],
  ])('%s', async (abi, mode, attribute) => {
    const test = {
      c: `${attribute} double weigh(${MANY}) { ${WEIGHED} }`,
      compiler: ['gcc', 'clang'],
      abi,
      mode,
      given: GIVEN,
    };
    expect(await outcomeOf({ ...test, expect: { return: SUM } })).toBe('passed');
  });

  it('fastcall', async () => {
    const c =
      '__attribute__((fastcall)) long long f(float x, char a, int b, int c) { return ((long long)b << 32) + a * c + (int)x; }';
    const test = {
      c,
      abi: 'fastcall',
      mode: 32,
      given: { x: 2, a: -3, b: 1, c: -5 },
      expect: { return: 2 ** 32 + 17 },
    };
    expect(await outcomeOf(test)).toBe('passed');
  });

  it.each([
    ['sysv', ''],
    ['ms', '__attribute__((ms_abi))'],
  ])('%s, with 128-bit integers that do not all fit in registers', async (abi, attribute) => {
    const c = `${attribute} __int128 f(__int128 a, int b, __int128 c, __int128 d, int e) { return a - c + d * b + e; }`;
    const given = { a: `${1n << 100n}`, b: 2, c: 1, d: `${1n << 64n}`, e: 9 };
    const test = { c, compiler: 'gcc', abi, given, expect: { return: `${(1n << 100n) + (1n << 65n) + 8n}` } };
    expect(await outcomeOf(test)).toBe('passed');
  });

  it.each([64, 32])('%i-bit mode, with long double', async (mode) => {
    const test = { c: 'long double f(int a, long double x, long double y) { return x - y * a; }', mode };
    expect(
      await outcomeOf({ ...test, given: { a: 2, x: 1, y: '0x1p-64' }, expect: { return: '0x1.fffffffffffffffcp-1' } }),
    ).toBe('passed');
  });

  it("the compiler's own convention, when the test's abi is meant for the other side", async () => {
    const equivalent = [{ c: 'int f(int a, int b) { return a ^ b; }' }, 'mov eax, ecx; xor eax, edx'];
    expect(await outcomeOf({ abi: 'ms', equivalent })).toBe('passed');
  });
});

it('a runtime helper takes its arguments as the side that calls it passes them', async () => {
  const test = { signature: 'long f(char *s)', abi: 'ms', asm: 'jmp strlen', expect: { return: 2 } };
  expect(await outcomeOf({ ...test, given: { s: 0x20000, mem: { s: { bytes: '68 69 00' } } } })).toBe('passed');
});

describe('a signature', () => {
  const ms = (asm) => ({ asm, abi: 'ms' });
  const in32 = (asm, abi) => ({ asm, abi, mode: 32 });

  it.each([
    ['compares across conventions', 'int f(int x)', ['mov eax, edi', ms('mov eax, ecx')]],
    ['compares across modes', 'int f(int x)', ['mov eax, edi', in32('mov eax, [esp+4]')]],
    ['compares the result at its own width', 'char f(char x)', ['mov eax, edi', 'mov al, dil']],
    ['extends narrow arguments under sysv', 'int f(short x)', ['mov eax, edi', 'movsx eax, di']],
    ['keeps a bool to 0 or 1', 'bool f(bool x)', ['mov eax, edi; xor eax, 1', 'test dil, dil; sete al']],
    [
      'lets scratch registers and home slots change',
      'int f(int x)',
      [ms('mov eax, ecx'), ms('mov [rsp+8], ecx; xor ecx, ecx; mov eax, [rsp+8]')],
    ],
    [
      'has stdcall remove its arguments',
      'int f(int x)',
      [in32('mov eax, [esp+4]; ret'), in32('mov eax, [esp+4]; ret 4', 'stdcall')],
    ],
  ])('%s', async (_, signature, equivalent) => {
    expect(await outcomeOf({ signature, equivalent })).toBe('passed');
  });

  it.each([
    ['the wrong register for the convention', 'int f(int x)', ['mov eax, edi', ms('mov eax, edi')], 'return'],
    [
      'a narrow argument taken as extended under ms',
      'int f(short x)',
      [ms('movsx eax, cx'), ms('mov eax, ecx')],
      'return',
    ],
    ['rsi under ms', 'void f(void)', ['nop', ms('xor esi, esi')], 'rsi'],
    ['xmm6 under ms', 'void f(void)', [ms('nop'), ms('pxor xmm6, xmm6')], 'xmm6'],
    ['a register that both sides clobber', 'void f(void)', ['inc ebx', 'inc ebx'], 'rbx'],
    ['DF left set', 'void f(void)', ['nop', 'std'], 'df'],
    ['a stdcall that leaves its arguments', 'void f(int x)', [in32('ret'), in32('ret', 'stdcall')], 'esp'],
    ["a store to the caller's frame", 'void f(int x)', ['nop', 'mov [rsp+8], edi'], 'memory'],
    [
      'a store where only the other side has home slots',
      'void f(int x)',
      [ms('nop'), 'mov [rsp+8], edi'],
      "the caller's frame",
    ],
    ['a float result that is missing', 'float f(void)', [in32('fldz; fdiv st(0), st(0)'), in32('nop')], 'return'],
  ])('catches %s', async (_, signature, equivalent, location) => {
    expect(await outcomeOf({ signature, equivalent })).toMatch(new RegExp(`^failed: .* differ in ${location}`));
  });

  it.each([
    [{ signature: 'int f(int)', abi: 'stdcall' }, 'not a 64-bit calling convention'],
    [{ signature: 'int f(long double)', abi: 'ms' }, 'no 80-bit long double'],
    [{ signature: 'int f(int x)', given: { x: 1, edi: 2 } }, 'they disagree'],
    [{ signature: 'int f(int x)', expect: { x: 0 } }, 'is an argument'],
  ])('refuses %j', async (test, text) => {
    expect(await outcomeOf({ asm: 'nop', expect: { eax: 0 }, ...test })).toMatch(new RegExp(`^error: .*${text}`));
  });
});

describe('with no abi, the text decides', () => {
  it.each([
    'x$ = 8\nf PROC\nmov eax, ecx\nret 0\nf ENDP',
    '00007FF6A1B21000  mov eax,ecx\n00007FF6A1B21002  ret',
    '.seh_proc f\nf:\nmovl %ecx, %eax\nret',
    'f PROC\nmov eax, edi\nret\nf ENDP',
    '0000000100003f80  mov eax,edi\n0000000100003f82  ret',
  ])('%j', async (asm) => {
    const test = { asm, signature: 'int f(int x)', given: { x: 7 }, expect: { return: 7 } };
    expect(await outcomeOf(test)).toBe('passed');
  });
});

describe('a runtime helper leaves undefined what its caller must save:', () => {
  const test = { signature: 'int64_t f(char *s)', given: { s: 0x20000, mem: { s: { bytes: '68 69 00' } } } };

  it.each([[{}, 'rdi xmm15 cf', 'rbx']])('%j', async (keys, lost, kept) => {
    const all = (names, word) => Object.fromEntries(names.split(' ').map((name) => [name, word]));
    const wanted = { return: 2, ...all(lost, 'undefined'), ...all(kept, 'unchanged') };
    expect(await outcomeOf({ ...test, ...keys, asm: 'jmp strlen', expect: wanted })).toBe('passed');
  });

  it('in a proof too', async () => {
    const equivalent = ['push rdi; call strlen; pop rdi; add rax, rdi; ret', 'call strlen; add rax, rdi; ret'];
    expect(await outcomeOf({ ...test, equivalent })).toMatch(/^failed: .* differ in return/);
  });
});
