import { describe, expect, it } from 'vitest';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';

const pair = (a, b, keys = {}) => ({ equivalent: [a, b], ...keys });
const INT = { signature: 'int f(int a)' };
const POINTER = { signature: 'int f(int *p)' };
const LOAD_UNLESS_NULL = 'xor eax, eax; test rdi, rdi; jz done; mov eax, [rdi]; done: ret';
const LOAD_ALWAYS = 'xor eax, eax; test rdi, rdi; cmovne eax, [rdi]; ret';

async function codesOf(test) {
  const { status, message, diagnostics } = await runOne(test);
  return status === 'passed' ? diagnostics.map(({ code }) => code) : message;
}

describe('a proof that may be hollow', () => {
  it.each([
    ['always-faults', pair('movaps [rsp-16], xmm0; inc eax', 'movaps [rsp-16], xmm0; dec eax')],
    ['always-faults', pair('push rax; call abort', 'push rcx; inc edi; call abort', INT)],
    ['abi-breach', { ...INT, asm: 'call sink; ret', externals: ['int sink(int)'], buffers: {} }],
    ['always-faults', pair('ud2', 'ud2', INT)],
    ['never-written', { ...INT, asm: 'ret', buffers: {} }],
    ['always-undefined', { ...INT, asm: 'rdtsc; ret', buffers: {} }],
    ['abi-breach', { ...INT, asm: 'mov [rsp+8], edi; mov eax, [rsp+8]; ret', ensure: 'return == a' }],
    ['always-undefined', pair('rdtsc; ret', 'rdrand eax; ret', INT)],
    ['always-undefined', pair('and eax, 1', 'or eax, 2', { compare: ['af'] })],
    ['never-written', pair('mov eax, 1', 'mov eax, 2', { compare: ['rbx'] })],
    ['never-written', pair('cmp eax, 1', 'test eax, eax', { ignore: ['flags'] })],
    ['never-written', pair('lea ecx, [rdi+1]; ret', 'lea ecx, [rdi+2]; ret', INT)],
    ['unmatched-access', pair(LOAD_UNLESS_NULL, LOAD_ALWAYS, POINTER)],
    ['unmatched-access', pair(LOAD_ALWAYS, LOAD_UNLESS_NULL, POINTER)],
    ['unmatched-access', pair('movzx eax, byte ptr [rdi]', 'mov eax, [rdi]; and eax, 255', POINTER)],
    ['unmatched-access', pair('mov eax, [rdi]', 'mov eax, [rdi]; mov [rdi], eax', POINTER)],
    ['abi-breach', pair('mov eax, edi; ret', 'mov [rsp-136], edi; mov eax, [rsp-136]; ret', INT)],
    ['abi-breach', pair('mov eax, edi; ret', { abi: 'ms', asm: 'mov [rsp-8], ecx; mov eax, [rsp-8]; ret' }, INT)],
    ['abi-breach', pair('mov eax, edi; ret', 'mov eax, edi; test eax, eax; js n; ret; n: nop', INT)],
    ['abi-breach', pair('mov eax, edi', 'mov ebx, edi; mov eax, ebx', { ...INT, compare: ['return'] })],
    [
      'abi-breach',
      { ...INT, asm: 'mov eax, edi; cmp edi, 0x1234567; jne done; std; done: ret', ensure: 'return == a' },
    ],
  ])('has the warning %s: %j', async (code, test) => {
    expect(await codesOf(test)).toEqual([code]);
  });

  it.each([
    pair('ud2', { bytes: '0f 0b' }),
    pair('nop', 'xchg ax, ax'),
    pair('push rax; call exit', 'push rcx; call exit', { signature: 'void die(int status)' }),
    pair('div ecx', 'div ecx; nop'),
    pair('nop', 'add rax, 0', { ignore: ['flags'] }),
    pair('mov eax, edi', 'lea eax, [rdi]', { compare: ['eax', 'cf'] }),
    pair('ret', 'nop; ret', { signature: 'float f(float x)' }),
    pair('ret', 'push rbp; mov rbp, rsp; sub rsp, 8; leave; ret', { signature: 'void f(void)' }),
    pair('mov eax, [rdi]; and eax, 255', 'movzx eax, byte ptr [rdi]', POINTER),
    pair('movzx eax, word ptr [rdi]', 'movzx eax, byte ptr [rdi]; mov ah, [rdi+1]', POINTER),
    pair(LOAD_UNLESS_NULL, LOAD_ALWAYS, { ...POINTER, assume: 'p != 0' }),
    pair('mov eax, 7', 'mov eax, [rdi]', { ...POINTER, given: { mem: { p: { u32: 7 } } } }),
    pair('mov eax, edi; ret', 'mov [rsp-128], edi; mov eax, [rsp-128]; ret', INT),
    pair('mov eax, edi', 'mov ebx, edi; mov eax, ebx', { ...INT, ignore: ['rbx'] }),
    pair('mov edi, 1; jmp sink', 'xor edi, edi; inc edi; jmp sink', {
      signature: 'void f(void)',
      externals: ['void sink(int)'],
    }),
    pair(
      'test edi, edi; js no; mov eax, edi; ret; no: push rax; call abort',
      'mov eax, edi; or edi, edi; jns ok; push rcx; call abort; ok: ret',
      INT,
    ),
    pair(
      'test rdi, rdi; jz no; mov dword ptr [rdi], 0; no: ret',
      'mov rax, rdi; test rax, rax; jz no; and dword ptr [rax], 0; no: ret',
      { signature: 'void f(int *p)', buffers: { p: { count: 1, optional: true } } },
    ),
    { ...INT, asm: 'mov ebx, edi', ensure: 'i32(ebx) == a' },
  ])('has none: %j', async (test) => {
    expect(await codesOf(test)).toEqual([]);
  });

  it.runIf(needsTools('gcc')).each([
    ['int k = 3;', 'int k = 4;', ['initialisers-differ']],
    ['int k;', 'int k = 4;', ['initialisers-differ']],
    ['extern int k;', 'int k = 4;', []],
    ['int k = 4;', 'int k = 4;', []],
  ])('%s against %s has %j', async (a, b, codes) => {
    const equivalent = [a, b].map((declaration) => ({ c: `${declaration} int f(int x) { return k + x; }` }));
    expect(await codesOf({ equivalent })).toEqual(codes);
  });
});

it.runIf(needsTools('gcc'))('compares initialisers that are pointers by what they point to', async () => {
  const side = (text, cflags) => ({
    c: `int n, *p = &n; const char *s = "${text}"; int f(void) { return !s + !p; }`,
    cflags,
  });
  expect(await codesOf(pair(side('a'), side('b')))).toEqual(['initialisers-differ']);
  expect(await codesOf(pair(side('a'), side('a', '-O0')))).toEqual([]);
});
