import { describe, expect, it } from 'vitest';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';

const WORDS = { signature: 'uint64_t f(uint64_t key, uint64_t x, uint64_t n)', secret: ['key'] };
const FLOATS = { signature: 'double f(double key, double x)', secret: ['key'] };
const OR_SKIP = 'jz done; nop; done: ret';
const words = (asm, keys = {}) => ({ ...WORDS, asm, ...keys });
const floats = (asm) => ({ ...FLOATS, asm });
const c = (source, secret, keys = {}) => ({ c: source, secret, ...keys });
const twoBuffers = (asm, buffers, secret) => ({ signature: 'void f(int *p, int *q, int key)', asm, buffers, secret });
const STORE_THEN_TEST = `mov [rdi], edx; cmp dword ptr [rsi], 0; ${OR_SKIP}`;

async function verdictOf(test) {
  const { verdict, step, message, diagnostics } = await runOne(test);
  return verdict === 'proved' && diagnostics.length === 0 ? `proved: ${step}` : `${verdict}: ${message}`;
}

async function partingOf(test) {
  const { counterexample, verdict, message } = await runOne(test);
  const { kind, instruction } = counterexample?.leak ?? {};
  return kind ? `${kind} ${instruction.text.trim().split(/\s/)[0]}` : `${verdict}: ${message}`;
}

describe('dependency analysis alone proves', () => {
  it.each([
    ['a loop with a public count', words('l: add rax, rdi; rol rax, 3; dec rdx; jnz l; ret')],
    ['a division of public numbers', words('mov rax, rsi; mov rcx, rdx; xor edx, edx; div rcx; add rax, rdi; ret')],
    ['a register that has been cleared', words(`xor edi, edi; add rdi, rsi; ${OR_SKIP}`)],
    ['a slot that has been overwritten', words(`push rdi; mov [rsp], rsi; pop rax; test rax, rax; ${OR_SKIP}`)],
    ['the bits below a secret', words(`shl rdi, 8; add rdi, rsi; test dil, dil; ${OR_SKIP}`)],
    ['floats that are only multiplied', floats('mulsd xmm0, xmm1; divsd xmm1, xmm1; addsd xmm0, xmm1; ret')],
    ['a lane that is not divided', floats('unpcklpd xmm1, xmm0; divsd xmm1, xmm1; ret')],
    ['buffers that are apart', twoBuffers(STORE_THEN_TEST, { p: 1, q: 1 }, ['key'])],
    ['a call within the code', words('call g; call g; ret; g: mov rcx, rdx; l: add rax, rdi; loop l; ret')],
    [
      'an outside function that gets nothing secret',
      words('push rdi; mov rdi, rsi; call g; pop rcx; add rax, rcx; ret', { externals: ['int g(int)'] }),
    ],
  ])('%s', async (_, test) => {
    expect(await verdictOf(test)).toBe('proved: dependency analysis');
  });
});

describe('for any number of rounds,', () => {
  const fill = (most) =>
    words(
      `cmp rdx, ${most}; jae done; mov [rsp-8], rsi; xor ecx, ecx
      l: mov [rsp+rcx-16], dil; inc rcx; cmp rcx, rdx; jbe l
      m: dec qword ptr [rsp-8]; jnz m; done: ret`.replaceAll('\n', ';'),
    );

  it('an index that stays in its array spares the counter beside it', async () => {
    expect(await verdictOf(fill(8))).toBe('proved: dependency analysis with bounds');
  });

  it('one that goes a byte further does not', async () => {
    expect(await partingOf(fill(9))).toBe('branch jnz');
  });

  it('a tail that is copied to the frame stays in its block', async () => {
    const asm =
      'mov eax, edi; l: cmp rdx, 16; jb t; sub rdx, 16; jmp l; t: mov rcx, rdx; lea rdi, [rsp-15]; rep stosb; ret';
    expect(await verdictOf(words(asm))).toBe('proved: dependency analysis with bounds');
  });

  it('a frame that has been aligned keeps its slots apart', async () => {
    const aligned = (slot) =>
      words(
        `mov rax, rsp; mov [rsp-72], rsi; and rsp, -64; mov [rsp-${slot}], rdi; mov rsp, rax; l: dec qword ptr [rsp-72]; jnz l; ret`,
      );
    expect(await verdictOf(aligned(80))).toBe('proved: dependency analysis');
    // They meet in just one of the stack's four alignments.
    expect(await partingOf(aligned(32))).toBe('branch jnz');
  });

  it.each([
    'l: lea rcx, [rdi+rdx]; sub rcx, rdi; test cl, 1; jz s; add rax, rdi; s: rol rdi, 1; dec rdx; jnz l; ret',
    'l: mov rcx, rdi; and rcx, rdx; andn rdx, rdi, rdx; add rdx, rcx; imul rdi, rdi, 5; dec rdx; jnz l; ret',
  ])('a secret cancels in %s', async (asm) => {
    expect(await verdictOf(words(asm))).toBe('proved: relating two runs in every round');
  });

  it('a leak that only a late round has is never proved away', async () => {
    const asm =
      'xor ecx, ecx; l: inc rcx; cmp rcx, 0x7654321; jne s; test dil, 1; jz s; nop; s: cmp rcx, rdx; jb l; ret';
    const { verdict, message } = await runOne(words(asm, { unroll: 3, timeout: 15 }));
    expect([verdict, message]).toEqual([
      'bounded',
      expect.stringContaining('a branch may depend on a secret at "jz s"'),
    ]);
  });
});

describe('a leak is found', () => {
  const inBuffer = (asm, secret) => ({ asm, secret: [secret], buffers: { rdi: 64 } });
  it.each([
    ['branch jz', words(`test dil, 1; ${OR_SKIP}`)],
    ['branch jz', words(`imul rdi, rdi, 77; mov rax, 0x123456789abcdef; cmp rdi, rax; ${OR_SKIP}`)],
    [
      'branch js',
      words('xor ecx, ecx; xor eax, eax; l: test rax, rax; js o; mov rax, rcx; mov rcx, rdi; dec rdx; jnz l; o: ret'),
    ],
    ['branch jz', words(`push rdi; pop rax; test al, 4; ${OR_SKIP}`)],
    ['branch jz', words(`mov [rsi], rdi; cmp qword ptr [rdx], 0; ${OR_SKIP}`)],
    ['branch jz', words(`mov [rip+g], rdi; cmp qword ptr [rip+g], 0; ${OR_SKIP}; .data; g: .quad 0`)],
    ['branch jmp', words('lea rax, [rip+a]; and edi, 1; add rax, rdi; jmp rax; a: nop; ret')],
    ['branch jc', { asm: 'jc done; nop; done: nop', secret: ['cf'] }],
    ['branch jz', twoBuffers(STORE_THEN_TEST, { p: 1, q: { count: 1, same: 'p' } }, ['key'])],
    ['branch jz', twoBuffers(`cmp dword ptr [rsi], 0; ${OR_SKIP}`, { p: 4, q: { count: 1, overlap: 'p' } }, ['p'])],
    ['branch jz', twoBuffers(`cmp dword ptr [rsi+4], 0; ${OR_SKIP}`, { p: 1, q: { count: 1, overread: 4 } }, ['p'])],
    ['branch jz', twoBuffers(`cmp edx, 3; ${OR_SKIP}`, { p: 'key' }, ['key'])],
    [
      'branch jz',
      {
        signature: 'void f(const char *s)',
        asm: `cmp byte ptr [rdi], 0; ${OR_SKIP}`,
        buffers: { s: { count: 'string' } },
        secret: ['s'],
      },
    ],
    ['address rep', words('mov ecx, edi; and ecx, 1; lea rdi, [rsp-16]; rep stosb; ret')],
    ['address prefetcht0', words('prefetcht0 [rsi+rdi]; ret')],
    ['address vpmaskmovd', inBuffer('vpmaskmovd ymm1, ymm0, [rdi]', 'ymm0')],
    ['address vmovdqu8', inBuffer('vmovdqu8 [rdi]{k1}, zmm1', 'k1')],
    [
      'address vpgatherdd',
      inBuffer('vpsrld ymm0, ymm0, 29; vpcmpeqd ymm2, ymm2, ymm2; vpgatherdd ymm1, [rdi+ymm0*4], ymm2', 'ymm0'),
    ],
    ['operand div', words('mov rax, rdi; xor edx, edx; mov ecx, 7; div rcx; ret')],
    ['operand idiv', words('or edi, 1; movzx edi, dil; push rdi; mov eax, 9; cdq; idiv dword ptr [rsp]; pop rdi; ret')],
    ['operand sqrtsd', floats('sqrtsd xmm1, xmm0; ret')],
    ['operand vdivpd', floats('vunpcklpd xmm2, xmm1, xmm0; vdivpd xmm0, xmm2, xmm1; ret')],
    ['operand fdiv', floats('movsd [rsp-8], xmm0; fld1; fdiv qword ptr [rsp-8]; fstp st0; ret')],
  ])('as %s in %j', async (parting, test) => {
    expect(await partingOf(test)).toBe(parting);
  });

  it('in an undefined flag', async () => {
    expect(await verdictOf(words(`imul rdi, rsi; ${OR_SKIP}`))).toMatch(
      /^refuted: a branch depends on an undefined value/,
    );
  });

  it('in either side of a comparison', async () => {
    const sides = ['mov rax, rsi; ret', `mov rax, rsi; test rdi, rdi; ${OR_SKIP}`];
    expect(await partingOf({ ...WORDS, equivalent: sides })).toBe('branch jz');
  });
});

describe('both runs meet assume', () => {
  const below = (limit) => words(`cmp rdi, ${limit}; jae done; nop; done: ret`, { assume: 'key < 100' });
  it('so that a branch which it settles is no leak', async () => {
    expect(await verdictOf(below(100))).toMatch(/^proved/);
    expect(await partingOf(below(99))).toBe('branch jae');
  });

  it('with a warning if it leaves the secret no choice', async () => {
    const { verdict, diagnostics } = await runOne({ ...below(5), assume: 'key == x' });
    expect([verdict, ...diagnostics.map(({ code }) => code)]).toEqual(['proved', 'fixed-secret']);
  });

  it('and an error if nothing does', async () => {
    expect((await runOne({ ...below(5), assume: 'key < 3 && key > 7' })).diagnostics[0].code).toBe('vacuous');
  });
});

describe('code that keeps its secrets still fails', () => {
  it.each([
    ['out of bounds', twoBuffers('mov [rdi+4], edx; ret', { p: 1 }, ['key']), /^refuted: .*writes p\[1\]/],
    ['with a false ensure', words('mov rax, rdi; ret', { ensure: 'return == x' }), /^refuted: "return == x"/],
    ['if it always faults', words('ud2'), /^refuted: #UD/],
    [
      'if it hands one to unknown code',
      words('push rax; call g; pop rcx; ret', { externals: ['int g(int)'] }),
      /^unknown: .*in reach of g/,
    ],
  ])('%s', async (_, test, verdict) => {
    expect(await verdictOf(test)).toMatch(verdict);
  });
});

describe('sample', () => {
  const compare = (step) => ({
    signature: 'int f(const uint8_t *a, const uint8_t *b, size_t n)',
    buffers: { a: 'n', b: 'n' },
    assume: 'n >= 1 && n <= 20',
    secret: ['a'],
    sample: 200,
    asm: `xor eax, eax; l: mov cl, [rdi+rdx-1]; xor cl, [rsi+rdx-1]; or al, cl; ${step} dec rdx; jnz l; done: ret`,
  });

  it('runs pairs of inputs', async () => {
    expect(await runOne(compare(''))).toMatchObject({ status: 'passed', verdict: 'tested', inputs: 200 });
    expect(await partingOf(compare('jnz done;'))).toBe('branch jnz');
  });
});

describe('a secret is refused', () => {
  it.each([
    ['rdi', 'it holds the address of p'],
    ['mxcsr', 'it starts with the same value in every run'],
  ])('in %s', async (name, problem) => {
    expect((await runOne(twoBuffers('ret', { p: 1 }, [name]))).message).toContain(problem);
  });
});

describe.runIf(needsTools('gcc'))('in C', () => {
  const cases = (subject, other) =>
    `int f(int k, int m) { switch (${subject}) { ${['+1', '*7', '^9', '>>2', '*-3', '|80'].map((op, i) => `case ${i}: return ${other}${op};`).join(' ')} } return 0; }`;

  it.each([
    ['a public switch', c(cases('m', 'k'), ['k'])],
    [
      'a member of a struct',
      c('struct s { int k, n; }; int f(struct s v) { int r = 0; while (v.n--) r = r * 31 + v.k; return r; }', ['v.k']),
    ],
    [
      'arguments on the stack',
      c('int f(int k, int n) { int r = 0; while (n--) r = r * 31 + k; return r; }', ['k'], { mode: 32, cflags: '-O0' }),
    ],
  ])('%s is proved', async (_, test) => {
    expect(await verdictOf(test)).toMatch(/^proved: dependency analysis/);
  });

  it('a secret switch is not', async () => {
    expect(await verdictOf(c(cases('k', 'm'), ['k']))).toMatch(/^refuted/);
  });

  it('a leak in memcmp is shown at the call', async () => {
    const source =
      '#include <string.h>\nint f(const char *a, const char *b, size_t n) {\n return memcmp(a, b, n) + 1; }';
    expect(await verdictOf(c(source, ['a'], { buffers: { a: 'n', b: 'n' } }))).toMatch(/in memcmp, called at line \d+/);
  });
});
