import { describe, expect, it } from 'vitest';
import { parseSpec } from '../../dsl/index.js';
import { runTest } from '../../runner/run-test.js';
import { outcomeOf, runOne } from '../support/spec.js';

const ADD = {
  signature: 'void f(uint32_t *dst, const uint32_t *src, size_t n)',
  buffers: { dst: 'n', src: 'n' },
  asm: [
    'xor eax, eax',
    'next: cmp rax, rdx',
    'jae done',
    'mov ecx, [rsi+rax*4]',
    'add [rdi+rax*4], ecx',
    'inc rax',
    'jmp next',
    'done: ret',
  ],
};
const THREE = { given: { n: 3, src: [1, 2, 3], dst: [10, 20, 30] }, expect: { dst: [11, 22, 33] } };
const on = (buffer, asm, rest = {}) => ({
  signature: 'int f(uint8_t *p, long n)',
  buffers: { p: buffer },
  asm,
  expect: { return: 0 },
  ...rest,
});

describe('an example with buffers', () => {
  it.each([
    ['lists', { ...ADD, ...THREE }],
    ['nothing in them', { ...ADD, given: { n: 0, src: [] }, expect: { dst: [] } }],
    [
      'bytes and numbers',
      {
        ...ADD,
        given: { n: 2, src: { bytes: '01000000 02000000' }, dst: { num: '0x500000007' } },
        expect: { dst: { num: '0x700000008' }, src: 'unchanged' },
      },
    ],
    ['an address and mem', { ...ADD, given: { n: 1, src: 0x20000, mem: { src: { u32: 4 } } }, expect: { dst: [4] } }],
    [
      'work in place',
      {
        ...ADD,
        buffers: { dst: { count: 'n', same: 'src' }, src: 'n' },
        given: { n: 2, src: [1, 2], dst: { address: 'src' } },
        expect: { dst: [2, 4] },
      },
    ],
    [
      'an overlap',
      {
        ...ADD,
        buffers: { dst: { count: 'n', overlap: 'src' }, src: 'n' },
        given: { n: 2, src: [1, 2], dst: { address: 'src + 4', u32: [2, 5] } },
        expect: { dst: [3, 8] },
      },
    ],
    [
      'strings',
      {
        signature: 'void f(char *d, const char *s)',
        buffers: { d: { count: 'len(s) + 1', access: 'write' }, s: 'string' },
        asm: 'jmp strcpy',
        given: { s: '12' },
        expect: { d: [49, 50, 0] },
      },
    ],
    [
      'text that ends early',
      {
        signature: 'void f(char *d, const char *s)',
        buffers: { d: 8, s: 'string' },
        asm: 'jmp strcpy',
        given: { s: 'hi' },
        expect: { d: 'hi' },
      },
    ],
    [
      'rows that run backwards',
      on({ count: 2, rows: 2, stride: 'n' }, 'movzx eax, byte ptr [rdi+rsi+1]', {
        given: {
          n: -8,
          p: [
            [1, 2],
            [3, 0],
          ],
        },
      }),
    ],
    [
      'an output half written',
      on({ count: 2, access: 'write' }, 'mov byte ptr [rdi], 1', { expect: { p: [1, 'undefined'] } }),
    ],
    ['a null pointer', on({ count: 1, optional: true }, 'mov eax, edi', { given: { p: 0 } })],
    ['an offset', on(1, 'mov eax, edi; and eax, 0xfff', { given: { p: { offset: 0 } } })],
    ['an overread', on({ count: 3, overread: 1 }, 'mov eax, [rdi]; and eax, 0xffffff')],
    [
      'floats behind a register',
      {
        buffers: { rsi: { count: 2, type: 'f32' } },
        asm: 'movss xmm0, [rsi]; addss xmm0, xmm0; movss [rsi+4], xmm0',
        given: { rsi: [0.25, 0] },
        expect: { rsi: [0.25, 0.5] },
      },
    ],
    [
      'pointers on the stack',
      {
        mode: 32,
        signature: 'int f(const short *p)',
        buffers: { p: 2 },
        asm: 'mov eax, [esp+4]; movsx eax, word ptr [eax+2]; ret',
        given: { p: [1, -2] },
        expect: { return: -2 },
      },
    ],
    [
      'a label',
      { asm: 'mov dword ptr [rip+total], 23; ret; .data; total: .long 0', expect: { mem: { total: { u32: 23 } } } },
    ],
  ])('passes with %s', async (_, test) => {
    const { message, diagnostics } = await runOne(test);
    expect([message, diagnostics]).toEqual([undefined, []]);
  });

  it.each([
    [{ ...ADD, ...THREE, expect: { dst: [11, 23, 33] } }, 'dst[1]: expected 0x17 (23), got 0x16 (22)'],
    [
      { ...ADD, ...THREE, asm: ADD.asm.with(2, 'ja done') },
      /reads src\[n\], 4 bytes past the end, at line \d+ \(n = 3\): "mov ecx, \[rsi\+rax\*4\]"/,
    ],
    [on(3, 'mov eax, [rdi]'), 'reads p[3], 1 byte past the end'],
    [on(3, 'mov al, [rdi-2]'), 'reads p[-2], 2 bytes before the start'],
    [on({ count: 3, overread: 1 }, 'mov [rdi], eax'), 'writes p[3], 1 byte past the end'],
    [
      on({ count: 'string', overread: 'page' }, 'movdqu xmm0, [rdi]'),
      'reads p[len(p) + 1], 15 bytes past the end, on another page',
    ],
    [on({ count: 3, access: 'read' }, 'mov [rdi+1], al'), 'writes p[1], though p may only be read'],
    [on({ count: 2, rows: 2, stride: 4 }, 'mov al, [rdi+2]'), 'reads p[2], in a gap between its rows'],
    [on({ count: 1, optional: true }, 'mov al, [rdi]', { given: { p: 0 } }), 'reads p[0], though p is null'],
    [on({ count: 1, access: 'write' }, 'movzx eax, byte ptr [rdi]'), 'undefined'],
    [on(16, 'movdqa xmm0, [rdi]'), '#GP'],
    [on(1, 'mov eax, [rsp+8]'), "reads [rsp+8], in its caller's frame"],
    [on(1, 'mov [rsp-129], al'), 'writes [rsp-129], further below the stack pointer'],
    [on(1, 'mov bl, 1'), 'the code does not restore rbx'],
    [on(1, 'fld1'), 'on the x87 stack'],
  ])('fails %#', async (test, message) => {
    const result = await runOne(test);
    expect(result.status).toBe('failed');
    expect(result.message).toMatch(message);
  });
});

describe('bad input has its line and its fix:', () => {
  const HEAD = 'tests:\n  - asm: ret\n    signature: int f(int *p, const char *s, size_t n)\n';
  it.each([
    ['buffers: { n: 4 }', 'n is not a pointer', 'name the pointer'],
    ['buffers: { eax: 4 }', 'eax is not a pointer', '64-bit general register'],
    ['buffers: { rdi: 4 }', 'rdi carries the argument p', 'name the buffer p'],
    ['buffers: { p: return }', 'depends on the result', 'give the most'],
    ['buffers: { p: len(p) }', 'depends on itself', 'from arguments'],
    ['buffers: { p: nn }', 'unknown name "nn"', '"n"'],
    ['buffers: { p: min(n, 4) }', 'comma inside { }', 'quotes'],
    ['buffers: { p: 1 << 40 }', 'past the limit of 64 MiB', 'smaller count'],
    ['buffers: { p: string }', 'its elements are bytes', 'type: u8'],
    ['buffers: { p: { count: 1, rows: 2 } }', 'rows but no stride', 'add stride'],
    ['buffers: { p: { count: 1, align: 3 } }', 'a power of two', 'in bytes'],
    ['buffers: { p: { count: 1, same: s } }', '"s" is not another buffer', ''],
    ['buffers: { p: { cuont: 1 } }', 'unknown key', 'count'],
    [
      'buffers: { p: n }|expect: { return: 0 }|given: { n: 2, p: [1] }',
      'p has 2 elements (n = 2), but the list has 1',
      'give n a value',
    ],
    ['buffers: { p: 1 }|expect: { p: [1, 2] }', 'p has 1 element, but the list has 2', 'every element'],
    ['buffers: { p: 1 }|given: { p: [1, 2] }', 'p has 1 element, but the list has 2', 'every element'],
    ['expect: { return: 0 }|given: { n: 0xffffffffff }|buffers: { p: n }', 'past the limit', 'other values'],
    ['buffers: { p: 1 }|expect: { return: 0 }|given: { p: 0x2001 }', 'aligned to 4 bytes', 'align: 1'],
    ['buffers: { p: 1, s: 4 }|expect: { return: 0 }|given: { s: { address: p } }', 's overlaps p', 'same: p'],
    ['expect: { return: 0 }|given: { p: [1] }', 'takes one value', 'declare it in buffers'],
    ['expect: { return: 0 }|given: { n: { bytse: "00" } }', 'unknown key "bytse"', 'bytes'],
    ['ensure: p[0] == 1', 'p is not a buffer', 'buffers: { p: 16 }'],
    [
      'buffers: { p: 4 }|ensure: all(i in 0..5, p[i] == old(p[i]))',
      'p[4] is outside p, which has 4 elements',
      'mend the index',
    ],
    ['buffers: { p: n }|assume: n < 3|ensure: p[n] == old(p[n])', 'is outside p', 'mend the index'],
    ['buffers: { p: 4 }|ensure: [p[0] == 1]', 'brackets inside [ ]', '["p[i] == 0"]'],
    ['buffers: { p: n }|ensure: num(p) > 1', 'fixed count', 'sum()'],
    ['ensure: all(i in 0..1 << 30, i != n)', 'more than the limit', 'narrow its range'],
    ['ensure: all(i, 0, n, i > 0)', 'a variable and a range', 'all(i in 0..n'],
    ['ensure: A > 0|let: { A: B, B: 1 }', 'B, which is defined after it', 'above it'],
    ['ensure: n > 0|let: { rax: 1 }', 'already a register', 'another name'],
    ['secret: [return]', 'it is a result', 'name the inputs'],
    ['expect: { return: 0 }|sample: 10', 'sample would be ignored', 'remove sample'],
  ])('%s', async (keys, message, hint) => {
    const lines = keys.split('|');
    const [test] = parseSpec(HEAD + lines.map((line) => `    ${line}\n`).join(''), 'a.yaml').tests;
    const error = (await runTest(test)).diagnostics.find(({ severity }) => severity === 'error');
    expect(error).toMatchObject({
      message: expect.stringContaining(message),
      hint: expect.stringContaining(hint),
      at: { line: 3 + lines.length },
    });
  });
});

describe('a property over buffers', () => {
  const DOUBLE = {
    signature: 'void f(int16_t *p)',
    buffers: { p: 8 },
    asm: 'movdqu xmm0, [rdi]; paddsw xmm0, xmm0; movdqu [rdi], xmm0; ret',
    ensure: 'all(i in 0..8, p[i] == 2 * old(p[i]))',
  };

  it('is proved', async () => {
    expect(
      await outcomeOf({ ...DOUBLE, let: { MOST: '(1 << 14) - 1' }, assume: 'all(i in 0..len(p), abs(p[i]) <= MOST)' }),
    ).toBe('passed');
  });

  it('shows where it broke and both sides, in a counterexample that pastes into an example', async () => {
    const assume = 'all(i in 0..8, p[i] == (i == 5 ? 20000 : 1))';
    const { message, failures, counterexample } = await runOne({ ...DOUBLE, assume });
    expect(message).toContain('does not hold at i = 5');
    expect(failures[0].workings.map(({ location, value }) => `${location} ${value.reading ?? value.text}`)).toEqual([
      'i 5',
      'p[i] 32767',
      '2 * old(p[i]) 40000',
    ]);
    expect(counterexample.given).toEqual({ p: ['1', '1', '1', '1', '1', '20000', '1', '1'] });
    const example = {
      ...DOUBLE,
      ensure: undefined,
      given: counterexample.given,
      expect: { p: [2, 2, 2, 2, 2, 32767, 2, 2] },
    };
    expect(await outcomeOf(example)).toBe('passed');
  });

  it('gives the alignment of a counterexample where it matters', async () => {
    const test = { signature: 'int f(char *p)', buffers: { p: 1 }, asm: 'mov eax, edi; and eax, 63' };
    const { given } = (await runOne({ ...test, ensure: 'return != 24' })).counterexample;
    expect(given.p).toMatchObject({ offset: '24' });
    expect(await outcomeOf({ ...test, given, expect: { return: 24 } })).toBe('passed');
  });

  it('names a misalignment that an example would have had anyway', async () => {
    const { counterexample } = await runOne({
      buffers: { rdi: 16, rsi: 16 },
      asm: 'movdqu xmm0, [rdi]; movdqa [rsi], xmm0',
    });
    expect(counterexample.given).toMatchObject({ rdi: expect.any(Array), rsi: { offset: expect.any(String) } });
  });

  it('keeps the whole convention', async () => {
    const test = { signature: 'int f(const int *p)', buffers: { p: 1 }, asm: 'mov ebx, [rdi]; mov eax, ebx; ret' };
    expect(await outcomeOf({ ...test, ensure: 'return == p[0]' })).toMatch(/^failed: the code does not restore rbx/);
    const different = [test.asm, 'xor eax, eax'];
    expect(await outcomeOf({ ...test, asm: undefined, different })).toMatch(/^failed: side 1 does not restore rbx/);
  });
});
