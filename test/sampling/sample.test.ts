import { describe, expect, it } from 'vitest';
import { needsNativeHost } from '../support/needs.js';
import { runOne } from '../support/spec.js';

const ENGINES = ['builtin', ...(needsNativeHost() ? ['native'] : [])];
const OF_BYTES = { signature: 'uint32_t f(const uint8_t *p, size_t n)', buffers: { p: 'n' } };

/** Adds up bytes. `each` runs with the byte in ecx, and `first` before the loop. */
const sum = ({ first = 'nop', each = 'nop' } = {}) =>
  `${first}; xor eax, eax; xor edx, edx; next: cmp rdx, rsi; jae done; movzx ecx, byte ptr [rdi+rdx]; ${each}; add eax, ecx; inc rdx; jmp next; done: ret`;
const against = (other, more = {}) => ({ ...OF_BYTES, sample: 30_000, equivalent: [sum(), other], ...more });
const codes = ({ diagnostics }) => diagnostics.map(({ code }) => code);
const number = (text) => Number(BigInt(text));

describe.each(ENGINES)('sample, on %s', (engine) => {
  it('passes a true claim with exactly the inputs asked for, and full coverage', async () => {
    const result = await runOne(against(sum({ each: 'or ecx, ecx' }), { sample: 20_000 }), { engine });
    expect(result).toMatchObject({ status: 'passed', verdict: 'tested', inputs: 20_000, engine, diagnostics: [] });
    expect(result.coverage[1]).toMatchObject({
      instructions: { reached: 11, total: 11 },
      branches: { reached: 2, total: 2 },
    });
  });

  it('finds a bug at one length and one alignment, and shrinks to it', async () => {
    const first =
      'mov r8d, edi; and r8d, 63; imul r8, rsi; cmp r8, 97 * 61; setne r9b; movzx r9d, r9b; cmp rsi, 97; setne al; or r9b, al';
    const { verdict, counterexample } = await runOne(against(sum({ first, each: 'imul ecx, r9d' })), { engine });
    expect([verdict, number(counterexample.given.n)]).toEqual(['refuted', 97]);
  });

  it('finds what only one in 65,536 random contents shows', async () => {
    const hashed =
      'mov rax, [rdi]; xor rax, [rdi+11]; movabs rcx, 0x9e3779b97f4a7c15; imul rax, rcx; shr rax, 48; xor ecx, ecx; cmp eax, 0x1234; sete cl; mov eax, ecx; ret';
    const test = {
      signature: 'int f(const uint8_t *p)',
      buffers: { p: 19 },
      sample: 1_000_000,
      equivalent: ['xor eax, eax; ret', hashed],
    };
    expect((await runOne(test, { engine })).verdict).toBe('refuted');
  });

  it('compares what is written', async () => {
    const copy = (more) => `mov rax, [rsi]; ${more}; mov [rdi], rax; ret`;
    const test = {
      signature: 'void f(uint64_t *d, const uint64_t *s)',
      buffers: { d: { count: 1, access: 'write' }, s: 1 },
      sample: 300_000,
    };
    const rare = 'imul ecx, eax, 0x2545f491; shr ecx, 17; cmp ecx, 77; sete cl; xor al, cl';
    expect(
      (await runOne({ ...test, sample: 9000, equivalent: [copy('nop'), copy('not rcx')] }, { engine })).status,
    ).toBe('passed');
    expect(
      (await runOne({ ...test, equivalent: [copy('nop'), copy(rare)] }, { engine })).counterexample.differs,
    ).toEqual(['memory']);
  });

  it('finds a read past the end that takes a rare length', async () => {
    const first =
      'imul eax, esi, 3; xor ecx, ecx; cmp eax, 384 * 3; cmove rcx, rsi; test rsi, rsi; jz over; mov al, [rdi+rcx]; over:';
    const result = await runOne({ ...OF_BYTES, sample: 200_000, asm: sum({ first: `${first} nop` }) }, { engine });
    expect([result.verdict, number(result.counterexample.given.n)]).toEqual(['refuted', 384]);
  });
});

describe('the inputs', () => {
  it('go far enough, with bytes high enough, to overflow', async () => {
    const result = await runOne(against(sum({ each: 'and eax, 0xfffff' }), { assume: 'n <= 8192' }));
    // 4,113 bytes of 255 are the fewest that pass 2^20, and one more has to follow.
    expect(result.verdict).toBe('refuted');
    expect(number(result.counterexample.given.n)).toBeGreaterThanOrEqual(4114);
  });

  it('are steered through one comparison after another', async () => {
    const checks = [0x1badf00d, 0x2c0ffee5, 0x3defaced, 0x4facade1].map(
      (word, i) => `cmp dword ptr [rdi+${4 * i}], ${word}; jne no`,
    );
    const asm = `xor eax, eax; ${checks.join('; ')}; inc eax; no: ret`;
    const test = {
      signature: 'int f(const uint32_t *p)',
      buffers: { p: 4 },
      sample: 100_000,
      asm,
      ensure: 'return == 0',
    };
    expect((await runOne(test)).verdict).toBe('refuted');
  });

  it.each([
    ['n % 48 == 0 && n >= 200000', 'return % 48 == 0 && return >= 200000'],
    ['n == 3 * k + 1 && k < 1000', 'return % 3 == 1'],
    ['n == 8 && all(i in 0..8, p[i] >= 40 && p[i] <= 45)', 'p[7] > 39'],
  ])('meet %s', async (assume, ensure) => {
    const test = {
      signature: 'size_t f(const uint8_t *p, size_t n, uint32_t k)',
      buffers: { p: 'n' },
      sample: 300,
      assume,
      ensure,
    };
    expect(await runOne({ ...test, asm: 'mov rax, rsi; ret' })).toMatchObject({ status: 'passed', inputs: 300 });
  });

  it('are the same for the same seed', async () => {
    const test = {
      signature: 'int f(uint64_t x)',
      sample: 5000,
      asm: 'imul rax, rdi, 0x2545f491; shr rax, 54; ret',
      ensure: 'return != 321',
    };
    const [a, b, c] = [
      await runOne(test, { seed: 1 }),
      await runOne(test, { seed: 1 }),
      await runOne(test, { seed: 2 }),
    ];
    expect(b.counterexample).toEqual(a.counterexample);
    expect(c.counterexample).not.toEqual(a.counterexample);
  });

  it('follow pointers without buffers', async () => {
    const loose = { signature: OF_BYTES.signature, sample: 3000 };
    const wrong = sum({ each: 'cmp rdx, 70; cmove ecx, eax' });
    expect(await runOne({ ...loose, equivalent: [sum(), sum({ each: 'or ecx, ecx' })] })).toMatchObject({
      status: 'passed',
      inputs: 3000,
    });
    expect(number((await runOne({ ...loose, equivalent: [sum(), wrong] })).counterexample.given.n)).toBe(71);
  });
});

describe('sample does not pass', () => {
  it('when time runs out first', async () => {
    const result = await runOne(against(sum(), { sample: 1_000_000_000, timeout: 0.3 }));
    expect([result.status, result.message]).toEqual([
      'failed',
      expect.stringMatching(/time ran out after [\d,]+ of 1,000,000,000/),
    ]);
  });

  it('when no input meets assume', async () => {
    expect((await runOne(against(sum(), { assume: 'n * n == 2' }))).diagnostics[0].code).toBe('vacuous');
  });

  it('a result that is undefined', async () => {
    const test = {
      signature: 'int f(int x)',
      sample: 100,
      asm: 'imul edi, edi; mov eax, 0; setz al; ret',
      ensure: 'return == 0',
    };
    expect((await runOne(test)).verdict).toBe('refuted');
  });

  it('an output that is read before it is written', async () => {
    const test = { signature: 'void f(uint8_t *p)', buffers: { p: { count: 1, access: 'write' } }, sample: 100 };
    expect(
      (await runOne({ ...test, asm: 'cmp byte ptr [rdi], 0; je done; mov byte ptr [rdi], 0; done: ret' })).verdict,
    ).toBe('refuted');
  });

  it.each([
    ['a stack that happens to be aligned', 'vmovaps [rsp-56], ymm0'],
    ['a store below the red zone', 'mov [rsp-136], rax'],
  ])('%s', async (_, first) => {
    expect((await runOne({ ...OF_BYTES, sample: 100, asm: sum({ first }) })).verdict).toBe('refuted');
  });

  it('a loop that cannot end', async () => {
    const result = await runOne(against(sum({ first: 'spin: cmp rsi, 9; je spin' }), { steps: 100_000 }));
    expect([result.verdict, result.counterexample?.differs]).toEqual(['refuted', ['termination']]);
  });
});

describe('coverage', () => {
  const rare = { signature: 'int f(uint64_t x)', sample: 2000, ensure: 'return <= 1' };
  const asm = 'xor eax, eax\nimul rdi, rdi, 0x2545f491\nbswap rdi\ncmp rdi, 0x12345677\njne done\ninc eax\ndone: ret';

  it('warns of what no input reached', async () => {
    const result = await runOne({ ...rare, asm });
    expect([result.status, codes(result)]).toEqual(['passed', ['unreached-code']]);
    expect(result.coverage[0].missed).toMatchObject([
      { text: 'jne done', kind: 'not-taken', unreachable: false },
      { text: 'inc eax', kind: 'instruction', unreachable: false },
    ]);
  });

  it('does not warn of what no input can reach', async () => {
    const result = await runOne({ ...rare, asm, assume: 'x < 100' });
    expect([codes(result), result.coverage[0].missed.map(({ unreachable }) => unreachable)]).toEqual([
      [],
      [true, true],
    ]);
  });

  it('warns of runs that were cut short', async () => {
    const test = {
      signature: 'int f(uint32_t n)',
      sample: 500,
      steps: 1000,
      asm: 'next: sub edi, 1; jnc next; xor eax, eax; ret',
      ensure: 'return == 0',
    };
    expect(codes(await runOne(test))).toEqual(['cut-short']);
  });

  it('of a bounded proof is what lies within the bound, whatever sampling reached', async () => {
    const late = sum({ each: 'cmp rdx, 20; jb early; or ecx, ecx; early: nop' });
    const result = await runOne({ ...OF_BYTES, accept: 'bounded', unroll: 4, asm: late, ensure: 'return <= 255 * n' });
    expect([result.verdict, codes(result)]).toEqual(['bounded', ['unreached-code']]);
    expect(result.coverage[0].missed.map(({ text }) => text)).toEqual(['jb early', 'or ecx, ecx']);
    expect(result.inputs).toBeGreaterThan(100);
  });
});
