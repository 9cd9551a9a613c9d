// Claims that are false only because of what lies beside a datum, a buffer or the stack pointer.
import { describe, expect, test } from 'vitest';
import { make, write } from '../compile/support.js';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';

const verdictOf = async (claim) => (await runOne(claim)).verdict;
const codesOf = async (claim) => (await runOne(claim)).diagnostics.map(({ code }) => code);

/** Refutes a property, and has the counterexample fail as an example too. */
async function refutedAndRepeated({ ensure, assume, ...code }, expected) {
  const { verdict, failures } = await runOne({ ...code, ensure, assume });
  expect(verdict).toBe('refuted');
  expect((await runOne({ ...code, given: failures[0].given, expect: expected })).status).toBe('failed');
}

describe('at a fixed address', () => {
  const sides = (load) => [2, 3].map((last) => `${load}; ret; .org 0x100; .byte 1, ${last}`);
  const fixed = { origin: 0x400000 };

  test('an integer argument is no pointer, whatever is added to it', async () => {
    const equivalent = sides('movzx eax, byte ptr [rdi+8]');
    expect(await verdictOf({ ...fixed, signature: 'int f(long i)', equivalent })).toBe('refuted');
    expect(await verdictOf({ ...fixed, signature: 'int f(char *p)', equivalent })).toBe('proved');
  });

  test('a pointer is still one when it has been rounded, or cut to 32 bits', async () => {
    const rounded = sides('mov eax, [esp+4]; and eax, -4; mov eax, [eax]');
    expect(await verdictOf({ ...fixed, mode: 32, signature: 'int f(char *p)', equivalent: rounded })).toBe('proved');
    expect(await verdictOf({ ...fixed, compare: ['eax'], equivalent: sides('mov eax, [edi]') })).toBe('proved');
  });

  test('an integer that a pointer leads to is none', async () => {
    const equivalent = sides('mov rax, [rdi]; movzx eax, byte ptr [rax+8]');
    expect(await verdictOf({ ...fixed, signature: 'int f(long *i)', equivalent })).toBe('refuted');
    expect(await verdictOf({ ...fixed, signature: 'int f(char **p)', equivalent })).toBe('proved');
  });

  test.each([
    'sub rdi, 0x400100; movzx eax, byte ptr [rdi+0x400100]',
    'add rdi, 0x400100; sub rdi, 0x400100; movzx eax, byte ptr [rdi]',
  ])('an address that cancels still counts: %s', async (load) => {
    expect(await verdictOf({ ...fixed, compare: ['eax'], equivalent: sides(load) })).toBe('refuted');
  });

  test.runIf(process.env.ASMSPEC_EFFORT && needsTools('gcc'))(
    'so it is in an executable, where a declared pointer may have any offset',
    async () => {
      const source = (last) => `static const char t[4] = {1, 2, 3, ${last}};
      int biased(long i) { return t[i - 0x402000]; }
      int far(int *p) { return p[100000]; }
      int main(void) { return 0; }`;
      const equivalent = [4, 5].map((last) => ({
        file: make('gcc -g -O1 -no-pie -fno-pic', write('t.c', source(last))),
      }));
      expect(await verdictOf({ entry: 'biased', equivalent })).toBe('refuted');
      expect(await verdictOf({ entry: 'far', equivalent })).toBe('proved');
    },
  );
});

describe('a pointer just past a constant', () => {
  const claim = (code, second = 5) => ({
    signature: 'char *f(void)',
    equivalent: [1, second].map(
      (first) => `${code}; ret; .section .rodata; e: .quad t+2; t: .byte ${first}, 2; u: .byte 9`,
    ),
  });

  test.each(['lea rax, [rip+t+2]', 'lea rax, [rip+e]'])('is to that constant too: %s', async (code) => {
    expect(await verdictOf(claim(code))).toBe('refuted');
    expect(await verdictOf(claim(code, 1))).toBe('proved');
  });

  const computed = (code, first) => `${code}; ret; .section .rodata; t: .byte ${first}, 2; u: .byte 7`;

  test.each(['lea rax, [rip+t]; add rax, 2', 'lea rax, [rip+t]; add rax, rdi'])(
    'is undecided after %s',
    async (code) => {
      const claim = (second) => ({
        signature: 'char *f(long i)',
        assume: 'i == 2',
        equivalent: [computed(code, 1), computed(code, second)],
      });
      const message = expect.stringContaining('or to the end of the one before it');
      expect(await runOne(claim(5))).toMatchObject({ verdict: 'unknown', message });
      expect(await verdictOf(claim(1))).toBe('proved');
    },
  );

  test('does not count if it is computed and thrown away', async () => {
    const code = 'lea rax, [rip+t]; add rax, rdi; lea rcx, [rip+u]; cmp rdi, 2; cmovae rax, rcx';
    const reordered = `${code}; ret; .section .rodata; u: .byte 7; t: .byte 1, 2`;
    const equivalent = [computed(code, 1), reordered];
    expect(await verdictOf({ signature: 'char *f(long i)', equivalent })).toBe('proved');
  });

  test('is not what a pointer to the next one is', async () => {
    const side = (first) => `lea rax, [rip+u]; ret; .section .rodata; t: .byte ${first}, 2; u: .byte 7`;
    expect(await verdictOf({ signature: 'char *f(void)', equivalent: [side(1), side(5)] })).toBe('proved');
  });
});

describe('the bytes that overread allows', () => {
  const twice = (offset, store) => ({
    signature: 'int f(char *d, const char *s)',
    buffers: { d: 1, s: { count: 1, overread: 1 } },
    asm: `mov al, [rsi+${offset}]; inc byte ptr ${store}; sub al, [rsi+${offset}]; movzx eax, al; ret; .data; k: .byte 0`,
    ensure: 'return == 0',
  });

  test.each(['[rdi]', '[rip+k]'])('may be those at %s, as the buffer’s own may not', async (store) => {
    await refutedAndRepeated(twice(1, store), { return: 0 });
    expect(await verdictOf(twice(0, store))).toBe('proved');
  });
});

describe.each([
  [64, 'rsp'],
  [32, 'esp'],
])('a counterexample in %i-bit mode', (mode, sp) => {
  const contract = { signature: 'int f(char *p)', buffers: { p: 1 } };

  test.each([
    [
      'a low stack with a deep frame',
      `sub ${sp}, 0x8000; push ${sp}; lea ${sp}, [${sp}+0x8000+${mode / 8}]; cmp ${sp}, 0x1000000; setb al`,
    ],
    ['a return address', `cmp byte ptr [${sp}], 0x37; sete al`],
  ])('that needs %s fails in the same way as an example', async (_, code) => {
    for (const keys of [{}, contract]) {
      const side = { ...keys, mode, asm: `xor eax, eax; ${code}; ret` };
      const [{ given }] = (await runOne({ ...side, ensure: 'eax == 0' })).failures;
      expect((await runOne({ ...side, given, expect: { eax: 1 } })).status).toBe('passed');
    }
  });
});

describe('the gaps between rows', () => {
  const atDistance = (distance) => ({
    signature: 'int f(char *d, char *s)',
    buffers: { d: { count: 1, rows: 2, stride: 2 }, s: 1 },
    asm: `sub rsi, rdi; xor eax, eax; cmp rsi, ${distance}; sete al; ret`,
    ensure: 'return == 0',
  });

  test('may hold another buffer, as the rows may not', async () => {
    await refutedAndRepeated(atDistance(1), { return: 0 });
    expect(await verdictOf(atDistance(2))).toBe('proved');
  });
});

test('a buffer of bytes is a block of its own in 32-bit mode too', async () => {
  const copy = (step) => `mov edx, [esp+4]; mov ecx, [esp+8]; next: sub ecx, 1; jb done; ${step}; jmp next; done: ret`;
  const equivalent = [copy('not byte ptr [edx+ecx]'), copy('xor byte ptr [edx+ecx], 255')];
  const claim = { mode: 32, signature: 'void f(char *p, size_t n)', buffers: { p: 'n' }, equivalent };
  expect(await verdictOf(claim)).toBe('proved');
});

test('an empty buffer may lie inside another', async () => {
  const asm = 'xor eax, eax; inc rdi; cmp rdi, rsi; sete al; ret';
  const claim = {
    signature: 'int f(char *a, char *b, size_t n)',
    buffers: { a: 4, b: 'n' },
    asm,
    ensure: 'return == 0',
  };
  await refutedAndRepeated(claim, { return: 0 });
  expect(await verdictOf({ ...claim, assume: 'n > 0' })).toBe('proved');
});

describe('data that the stack pointer has risen past', () => {
  const across = (rise, place = '[rsp]') => ({
    signature: 'long f(long a)',
    asm: `mov ecx, edi; and ecx, 3; sub rsp, 256; mov ${place}, rdi; add rsp, ${rise}; sub rsp, ${rise}; mov rax, ${place}; add rsp, 256; ret`,
    ensure: 'return == a',
  });

  test.each(['[rsp]', '[rsp+rcx*8]'])('is lost under a contract once it is out of the red zone: %s', async (place) => {
    await refutedAndRepeated({ ...across(129, place), buffers: {}, assume: 'a == 0' }, { return: 0 });
    expect(await runOne({ ...across(128, place), buffers: {} })).toMatchObject({ verdict: 'proved', diagnostics: [] });
  });

  test('is lost at once in 32-bit mode', async () => {
    const asm = 'push dword ptr [esp+4]; pop ecx; sub esp, 4; pop eax; ret';
    const claim = { mode: 32, signature: 'int f(int a)', buffers: {}, asm, ensure: 'return == a' };
    expect(await verdictOf(claim)).toBe('refuted');
  });

  test('is lost in the red zone too, if a library function is called', async () => {
    const asm = 'push rbx; mov [rsp-32], rsi; xor edx, edx; call memset; mov rax, [rsp-32]; pop rbx; ret';
    const claim = { signature: 'long f(char *p, long a)', asm, ensure: 'return == a' };
    expect(await verdictOf({ ...claim, buffers: { p: 1 } })).toBe('refuted');
    expect(await codesOf(claim)).toEqual(['abi-breach']);
  });

  test.each([
    'push qword ptr [rsp-400]; pop rax',
    'push rdi; pop qword ptr [rsp-400]',
    'mov rdx, rsp; mov rcx, rbp; lea rbp, [rsp-400]; leave; mov rbp, rcx; mov rsp, rdx',
  ])('is out of bounds for instructions that move the stack pointer too: %s', async (code) => {
    const { message } = await runOne({ signature: 'void f(long a)', buffers: {}, asm: `${code}; ret` });
    expect(message).toContain('further below the stack pointer than its convention allows');
  });

  test('may be anywhere, with a warning, while rsp holds a number', async () => {
    const asm = 'mov rdx, rsp; mov rsp, rdi; mov rax, rsp; mov rsp, rdx; ret';
    expect(await codesOf({ signature: 'long f(long a)', buffers: {}, asm })).toEqual(['abi-breach']);
  });

  test('is warned of otherwise, if it is used', async () => {
    expect(await codesOf(across(129))).toEqual(['abi-breach']);
    expect(await codesOf(across(128))).toEqual([]);
    const asm = 'push 1; pop ecx; sub esp, 4; pop ecx; mov eax, [esp+4]; ret';
    expect(await codesOf({ mode: 32, signature: 'int f(int a)', asm, ensure: 'return == a' })).toEqual([]);
  });
});
