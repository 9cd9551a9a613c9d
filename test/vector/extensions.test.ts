import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { claimedForms } from '../../conformance/forms.js';
import { readSpecFile } from '../../dsl/index.js';
import { decode } from '../../emulator/decode.js';
import { BASIC_FEATURES } from '../../emulator/features.js';
import { runTest } from '../../runner/run-test.js';
import { outcomeOf } from '../support/spec.js';

const BUILTIN = { engine: 'builtin' };
const pathOf = (name) => fileURLToPath(new URL(`../fixtures/extensions/${name}.yaml`, import.meta.url));
const testsIn = (name) => readSpecFile(pathOf(name)).tests;

describe('the vectors that were read from a CPU', () => {
  const tests = testsIn('recorded');

  test('hold on the built-in engine', async () => {
    const failures = [];
    for (const spec of tests) {
      const { status, message } = await runTest(spec, BUILTIN);
      if (status !== 'passed') failures.push(`${spec.name}: ${message}`);
    }
    expect(failures).toEqual([]);
  });

  test('cover each mnemonic whose result is the same on every CPU', () => {
    const codes = [...readFileSync(pathOf('recorded'), 'utf8').matchAll(/^ {4}bytes: "(\w+)"/gm)];
    const recorded = new Set(codes.map(([, code]) => decode(Buffer.from(code, 'hex'), 0n, 64).mnemonic));
    const left = claimedForms(64).filter(
      ({ features, mnemonic }) => !features.every((name) => BASIC_FEATURES.has(name)) && !recorded.has(mnemonic),
    );
    expect(left.filter(({ mnemonic }) => !/^(v(rcp|rsqrt)14..|extrq|insertq)$/.test(mnemonic))).toEqual([]);
  });
});

test.each(testsIn('corners'))('$name', async (spec) => {
  const { status, message } = await runTest(spec, BUILTIN);
  expect({ status, message }).toEqual({ status: 'passed' });
});

test.each([
  [
    'the last bits of vrcp14',
    { asm: 'vrcp14ss xmm0, xmm1, xmm1', given: { xmm1: { f32: 3 } }, expect: { xmm0: { f32: 0.33333334 } } },
  ],
  ...[832, 1088].map((offset) => [
    `the masks being at ${offset} in a save area`,
    {
      asm: 'xsave [rdi]',
      given: { rax: 0x20, rdi: 0x10000, k0: 7, mem: { rdi: { zeros: 4096 } } },
      expect: { mem: { [`rdi+${offset}`]: { u64: 7 } } },
    },
  ]),
])('no test can rest on %s', async (_, spec) => {
  expect(await outcomeOf(spec, BUILTIN)).toMatch(/^failed: .*CPU-specific/);
});

test.each([
  ['d5 10 01 c0', 'APX'],
  ['62 f4 7c 18 01 d8', 'APX'],
  ['62 f9 7c 48 10 00', 'APX'],
  ['62 f2 7c 0c f2 c1', 'APX'],
  ['62 f3 75 48 52 c2 00 90 90', 'AVX10'],
  ['c4 e5 68 fd c1', 'AMX'],
])('the bytes %s are refused as %s, and do not pass as #UD', async (bytes, set) => {
  expect(await outcomeOf({ bytes, expect: { fault: 'UD' } }, BUILTIN)).toContain(`not supported: it needs ${set}`);
});

test.each([
  ['zeroing without a mask', '62 f1 75 c8 fe c2'],
  ['a gather without a mask', '62 f2 7d 48 90 04 0f'],
  ['a lock prefix', 'f0 62 f1 75 48 fe c2'],
])('%s is #UD', async (_, bytes) => {
  expect(await outcomeOf({ bytes, expect: { fault: 'UD' } }, BUILTIN)).toBe('passed');
});

describe('only live lanes count against a buffer', () => {
  const copy = 'vmovdqu32 zmm0{k1}{z}, [rsi]; vmovdqu32 [rdi]{k1}, zmm0';
  const tail = (lanes) => ({
    signature: 'void f(uint32_t *dst, const uint32_t *src, size_t n)',
    buffers: { dst: { count: 'n', access: 'write' }, src: 'n' },
    assume: 'n <= 16',
    asm: `lea edx, [${lanes}]; mov eax, -1; bzhi eax, eax, edx; kmovw k1, eax; ${copy}; ret`,
  });
  const gather = (comparison) => ({
    signature: 'void f(const uint32_t *t, __m512i x)',
    buffers: { t: 100 },
    asm: `mov eax, 100; vpbroadcastd zmm1, eax; ${comparison} k1, zmm0, zmm1; vpgatherdd zmm2{k1}, [rdi+zmm0*4]; ret`,
  });
  const compress = (assume) => ({
    signature: 'void f(uint32_t *dst, size_t n, __mmask16 m)',
    buffers: { dst: 'n' },
    assume,
    asm: 'kmovw k1, edx; vpcompressd [rdi]{k1}, zmm0; ret',
  });

  test.each([
    ['a masked tail', tail('rdx'), tail('rdx+1')],
    ['a gather', gather('vpcmpltud'), gather('vpcmpleud')],
    ['a compressing store', compress('popcount(m) <= n'), compress('popcount(m) <= n + 1')],
  ])('in %s', async (_, within, oneMore) => {
    expect(await outcomeOf(within, BUILTIN)).toBe('passed');
    expect(await outcomeOf(oneMore, BUILTIN)).toMatch(/^failed: .*4 bytes past the end/);
  });
});
