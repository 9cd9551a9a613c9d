import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as library from '../index.js';

const { AsmspecError, prove, runCode, runFile } = library;
const folder = mkdtempSync(join(tmpdir(), 'asmspec-'));
const changes = (result) => Object.fromEntries(result.changes.map(({ location, hex }) => [location, hex]));

describe('the library', () => {
  it('exports only what it means to', () => {
    expect(Object.keys(library).sort()).toEqual(['AsmspecError', 'prove', 'runCode', 'runFile']);
  });

  it('runs a file', async () => {
    const file = join(folder, 'two.spec.yaml');
    writeFileSync(
      file,
      'tests:\n- {name: a, asm: inc eax, expect: {eax: 1}}\n- {name: b, asm: inc eax, expect: {eax: 2}}',
    );
    expect(await runFile(file)).toMatchObject([
      { status: 'passed', line: 2 },
      { status: 'failed', line: 3 },
    ]);
    expect(await runFile(join(folder, 'missing.yaml'))).toMatchObject([{ status: 'error' }]);
  });

  it('runs code on exact values of every kind', async () => {
    const given = {
      rax: 2n ** 63n + 1n,
      rdi: '0x20000',
      cf: true,
      xmm1: { f32: [-0, Infinity] },
      mem: { 'rdi+8': { u8: [1, 2] } },
    };
    const result = await runCode('adc rax, [rdi+8]; movq rbx, xmm1; rdrand ecx', { given });
    expect(changes(result)).toMatchObject({ rax: '0x8000000000000203', rbx: '0x7f80000080000000', rcx: undefined });
  });

  it('refuses a number that has lost bits, and bad code', async () => {
    await expect(runCode('nop', { given: { rax: 2 ** 60 } })).rejects.toThrow(AsmspecError);
    await expect(runCode('nop\nmvo eax, 1')).rejects.toThrow(/:2: .*mvo/);
  });

  it('proves and refutes, with a counterexample that it can run', async () => {
    const pair = ['sar eax, 1', 'mov ecx, 2; cdq; idiv ecx'];
    expect(await prove(...pair, { compare: ['eax'], assume: 'i32(eax) >= 0' })).toMatchObject({ verdict: 'proved' });
    const { given } = (await prove(...pair, { compare: ['eax'] })).counterexample;
    const [a, b] = await Promise.all(pair.map(async (code) => changes(await runCode(code, { given })).rax));
    expect(a).not.toBe(b);
  });
});

describe('the start-up cache', () => {
  const version = (cache) =>
    execFileSync(process.execPath, ['dist/asmspec.cjs', '--version'], {
      env: { ...process.env, ASMSPEC_CACHE: cache },
    }).toString();

  it('is not needed: it may be damaged, or have nowhere to go', () => {
    const cache = join(folder, 'cache');
    const expected = version(cache);
    const [file] = readdirSync(join(cache, 'start-up'));
    expect(version(cache)).toBe(expected);
    writeFileSync(join(cache, 'start-up', file), 'junk');
    expect(version(cache)).toBe(expected);
    expect(version(join(cache, 'start-up', file, 'below-a-file'))).toBe(expected);
  });
});
