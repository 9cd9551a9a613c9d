// Holds proofs to real processes: the system's own linker and loader place the code, so none of our layout is trusted.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Random } from '../../core/random.js';
import { project } from '../cli/support.js';
import { needs, needsNativeHost, needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';
import { assemblyPair, compiledPair, mutate } from './functions.js';

const EFFORT = Number(process.env.ASMSPEC_EFFORT ?? 1);
const SIGNATURE = 'long f(unsigned long x, unsigned long y, long *p)';
const LOAD_ADDRESSES = ['0x400000', '0x10000', '0x6a400000'];
/** As asmspec compiles. */
const PLAIN = ['-fno-pie', '-fno-stack-protector', '-fcf-protection=none', '-w'];

/** The places in `pairs` of those that some process tells apart. */
function toldApart(pairs) {
  const { path, write } = project();
  const gcc = (...args) => execFileSync('gcc', args, { cwd: path('.'), stdio: 'pipe' });
  const names = new Map([...new Set(pairs.flatMap(({ sides }) => sides))].map((side, i) => [side, `f${i}`]));
  const assembly = [];
  const objects = [...names].flatMap(([{ asm, c, cflags }, name]) => {
    if (asm) {
      // Another side's data before this one's shifts it off any alignment that it has not asked for.
      assembly.push(
        '.data; .byte 0; .section .rodata; .byte 0',
        asm.replace(/\b(f|[abstu]\d)\b/g, (label) => (label === 'f' ? name : `${name}_${label}`)),
      );
      return [];
    }
    write(`${name}.c`, c);
    gcc('-c', ...PLAIN, cflags, `-Df=${name}`, `${name}.c`);
    return `${name}.o`;
  });
  write('sides.s', `${assembly.join('\n')}\n.section .note.GNU-stack, "", @progbits\n`);
  const rows = pairs.map(({ sides, offset }) => `{{${sides.map((side) => names.get(side))}}, ${offset}}`);
  write('pairs.h', `function ${[...names.values()]};\nstatic const struct pair pairs[] = {${rows}};\n`);
  gcc('-c', '-O1', '-I.', resolve('test/fixtures/process.c'), 'sides.s');
  const found = LOAD_ADDRESSES.flatMap((address) => {
    gcc('-no-pie', `-Wl,-Ttext-segment=${address}`, 'process.o', 'sides.o', ...objects, '-o', 'process');
    return execFileSync(path('process'), { encoding: 'utf8', timeout: 60_000 }).split('\n').filter(Boolean);
  });
  return [...new Set(found.map(Number))];
}

const hasAvx = () => needs('a CPU with AVX', /\bavx\b/.test(readFileSync('/proc/cpuinfo', 'utf8')));

describe.runIf(needsNativeHost() && needsTools('gcc') && hasAvx())('generated functions and their mutants', () => {
  test.each(Array.from({ length: EFFORT }, (_, seed) => seed))(
    'get no proof that a process contradicts: seed %i',
    async (seed) => {
      const random = new Random(seed);
      const originals = [...Array.from({ length: 6 }, () => assemblyPair(random)), compiledPair(random)];
      const proved = [];
      for (const original of originals) {
        const [first, second] = original.sides;
        for (const side of [second, ...[1, 2, 3].map(() => mutate(second, random))]) {
          const result = await runOne({ signature: SIGNATURE, equivalent: [first, side], timeout: 10, steps: 1000 });
          const text = side.asm ?? side.c;
          expect(result.message ?? '', text).not.toContain('bug in asmspec');
          if (side === second) expect(result.verdict, `${text}\n${result.message}`).not.toBe('refuted');
          // That warning says that the proof needs memory to be mapped which need not be.
          const needsMore = result.diagnostics.some(({ code }) => code === 'unmatched-access');
          if (result.verdict === 'proved' && !needsMore) proved.push({ ...original, sides: [first, side] });
        }
      }
      // It differs only at some alignments of the stack, and shows that the processes can tell.
      const control = ['xor eax, eax', 'lea rax, [rsp+8]; and eax, 64'].map((code) => ({
        asm: `.intel_syntax noprefix; .text; .globl f; f: ${code}; ret`,
      }));
      const pairs = [{ offset: 0, sides: control }, ...proved];
      expect(toldApart(pairs).map((index) => pairs[index].sides)).toEqual([control]);
      expect(proved.length).toBeGreaterThan(3);
    },
    300_000,
  );
});
