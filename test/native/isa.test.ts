import { expect, test } from 'vitest';
import { describeIsa } from '../../emulator/isa.js';

const mnemonicsFor = (name) => [...new Set(describeIsa(name).map(({ mnemonic }) => mnemonic))];

test.each([
  ['JZ', ['je']],
  ['sal', ['shl']],
  ['cmovnae', ['cmovb']],
  ['fstsw', ['fnstsw']],
  ['stos', ['stosb', 'stosd', 'stosq', 'stosw']],
  ['vcmpnlt_uqps', ['vcmpps']],
  ['nosuch', []],
  ['.*', []],
])('%s finds %j', (name, expected) => {
  expect(mnemonicsFor(name)).toEqual(expected);
});

test("what is undefined follows Intel's manual", () => {
  expect(describeIsa('add').flatMap(({ leavesUndefined }) => leavesUndefined)).toEqual([]);
  expect(describeIsa('mul')[0].leavesUndefined).toEqual(['pf', 'af', 'zf', 'sf']);
  const scans = describeIsa('bsf').map(({ forms, leavesUndefined }) => [forms.length, leavesUndefined.at(-1)]);
  expect(scans).toEqual([
    [2, 'of'],
    [1, expect.stringContaining('the upper half of a 32-bit target')],
  ]);
  expect(describeIsa('rol')[0].leavesUndefined).toEqual(['of, when the count is above 1']);
});

test('each engine has its own answer, with a reason', () => {
  expect(describeIsa('pdep')).toMatchObject([
    {
      extensions: ['BMI2'],
      engines: { builtin: { level: 'yes' }, unicorn: { level: 'no', reason: expect.stringContaining('wrong') } },
      proofs: { level: 'yes' },
    },
  ]);
  expect(describeIsa('aaa')).toMatchObject([{ modes: [32], engines: { native: { level: 'no' } } }]);
  expect(describeIsa('fsin')[0].proofs.level).toBe('partly');
});

test('one mnemonic is split by extension', () => {
  const levels = describeIsa('vpaddd').map(({ extensions, engines }) => `${extensions} ${engines.builtin.level}`);
  expect(levels).toEqual(['AVX yes', 'AVX2 yes', 'AVX512VL,AVX512F yes', 'AVX512F yes']);
});

test('without a name, everything is listed in order', () => {
  const names = mnemonicsFor(undefined);
  expect(names.length).toBeGreaterThan(1500);
  expect(names.slice(0, 2)).toEqual(['aaa', 'aad']);
});
