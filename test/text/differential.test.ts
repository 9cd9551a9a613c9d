// Whatever both our reader and the real assembler accept has to come out the same.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { ElfFile } from '../../assembler/elf/file.js';
import { disassemble } from '../../core/disassemble.js';
import { Random } from '../../core/random.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { EFFORT } from '../terms/expressions.js';
import { gnuSource, nasmSource } from './generate.js';
import { attempt } from './support.js';

const ROUNDS = 120 * EFFORT;
const folder = mkdtempSync(join(tmpdir(), 'asmspec-'));
const [input, output] = ['input', 'output'].map((name) => join(folder, name));
afterAll(() => rmSync(folder, { recursive: true }));

function shown(code, data) {
  return `${disassemble(code, 0n, 64).text} | ${Buffer.from(data ?? []).toString('hex')}`;
}

function realResult(tool, args, text) {
  writeFileSync(input, `${text}\n`);
  if (spawnSync(tool, [...args, '-o', output, input]).status !== 0) return undefined;
  const { sections } = new ElfFile(readFileSync(output));
  return shown(...['.text', '.data'].map((wanted) => sections.find(({ name }) => name === wanted)?.bytes));
}

test.runIf(needsNativeHost() && needsTools('as', 'nasm')).each([
  ['as', [], 'att', gnuSource],
  ['nasm', ['-f', 'elf64'], 'nasm', nasmSource],
])('generated source means what it does to %s', { timeout: ROUNDS * 400 }, async (tool, args, syntax, generate) => {
  const random = new Random(13);
  const differences = [];
  let compared = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const text = generate(random);
    const { value } = await attempt(text, { syntax });
    const real = value && realResult(tool, args, text);
    if (!real) continue;
    compared++;
    const ours = shown(value.segments[0].bytes, value.segments[1]?.bytes);
    if (ours !== real) differences.push(`${text.replaceAll('\n', ' ⏎ ')}: ${ours} instead of ${real}`);
  }
  expect(differences).toEqual([]);
  expect(compared).toBeGreaterThan(ROUNDS / 2);
});
