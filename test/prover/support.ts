import { fileURLToPath } from 'node:url';
import { assembleText } from '../../assembler/text/index.js';
import { TRUE } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import { REGISTERS, readRegister } from '../../core/registers.js';
import { wholeFile } from '../../core/source.js';
import { readSpecFile } from '../../dsl/index.js';

export function fixture(name) {
  const { tests, diagnostics } = readSpecFile(
    fileURLToPath(new URL(`../fixtures/proofs/${name}.yaml`, import.meta.url)),
  );
  if (diagnostics.length > 0) throw new Error(diagnostics[0].message);
  return tests;
}

export async function programOf(text, mode = 64) {
  const { value, diagnostics } = await assembleText(wholeFile(text, 'test.s'), { mode });
  if (!value) throw new Error(`${diagnostics[0].message} in ${text}`);
  return value;
}

export function read(state, name) {
  return readRegister(state, REGISTERS.get(name));
}

/** That two programs leave the same `eax` and memory. */
export function sameResult(programs, assume = () => TRUE) {
  const { start, pointer } = STACK[programs[0].mode];
  return {
    sides: programs.map((program) => ({ program, prepare() {} })),
    args: [],
    assume: ([state]) => assume(state),
    conditions: ([a, b]) => [{ name: 'eax', holds: read(a.end, 'eax').eq(read(b.end, 'eax')) }],
    memory: { scratch: programs.map(() => ({ start: start - pointer, end: 0n })) },
  };
}

export function options(overrides = {}) {
  return { deadline: performance.now() + 120_000, seed: 1, steps: 100_000, engine: 'builtin', ...overrides };
}
