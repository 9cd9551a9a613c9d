import { describe, expect, it } from 'vitest';
import { runCode } from '../../index.js';
import { runOne } from '../support/spec.js';

const codesOf = async (test, options) => (await runOne(test, options)).diagnostics.map(({ code }) => code);
const HOLLOW = { asm: 'mov eax, -1', ensure: 'eax != -1' };

describe('a pass that may be hollow', () => {
  it.each([
    [HOLLOW, 'decided-by-type'],
    [{ asm: 'mov eax, -1', ensure: 'eax >= 0' }, 'decided-by-type'],
    [{ asm: 'mov eax, edi', assume: 'edi < 0 || edi == 1', ensure: 'eax == 1' }, 'decided-by-type'],
    [{ signature: 'long f(long a)', abi: 'ms', asm: 'mov rax, rcx', ensure: 'return == a' }, 'long-on-windows'],
    [{ signature: 'int f(void)', asm: 'mov bl, 1', expect: { return: 0 } }, 'abi-breach'],
    [{ asm: '.globl a, b; a: ret; b: inc eax; ret', expect: { eax: 0 } }, 'entry-guessed'],
  ])('%j has the warning %s', async (test, code) => {
    expect(await runOne(test)).toMatchObject({ status: 'passed', diagnostics: [{ code }] });
  });

  it.each([
    { asm: 'tzcnt eax, edi', ensure: '0 <= eax && eax <= 32' },
    { asm: 'mov eax, -1', ensure: 'i32(eax) == -1' },
    { asm: 'mov eax, 7', ensure: 'all(i in 0..4, eax >= i)' },
    { signature: 'long long f(long long a)', abi: 'ms', asm: 'mov rax, rcx', ensure: 'return == a' },
    { signature: 'int f(void)', asm: 'mov bl, 1', expect: { bl: 1 } },
  ])('%j has none', async (test) => {
    expect(await codesOf(test)).toEqual([]);
  });

  it('fails under strict, unless the test allows it', async () => {
    const strict = { strict: true };
    expect(await runOne(HOLLOW, strict)).toMatchObject({
      status: 'failed',
      message: expect.stringContaining('allow: [decided-by-type]'),
    });
    expect(await runOne({ ...HOLLOW, allow: ['abi-breach'] }, strict)).toMatchObject({ status: 'failed' });
    expect(await runOne({ ...HOLLOW, allow: ['decided-by-type'] }, strict)).toMatchObject({
      status: 'passed',
      diagnostics: [],
    });
  });

  it('comes back from runCode', async () => {
    const options = { signature: 'void f(void)' };
    expect((await runCode('std', options)).warnings).toMatchObject([{ code: 'abi-breach' }]);
    await expect(runCode('std', { ...options, strict: true })).rejects.toThrow('does not restore df');
  });
});
