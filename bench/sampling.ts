import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseSpec } from '../dsl/index.js';
import { nativeProblem } from '../emulator/engines/native/index.js';
import { runTest } from '../runner/run-test.js';
import { fastest, type Measurement } from './measure.js';
import { peakMemory } from './process.js';

const [INPUTS, LENGTH] = [200_000, 256];
const FLAGS = ['-O1', '-O3 -mavx2'];

const CHECKSUM = `
#include <stddef.h>
#include <stdint.h>
uint32_t checksum(const uint8_t *p, size_t n) { uint32_t s = 0; for (size_t i = 0; i < n; i++) s += p[i]; return s; }`;

/** About the least that a harness can do: fresh random bytes at a changing alignment, two calls and a comparison. */
const HARNESS = `
#include <stdint.h>
#include <string.h>
uint32_t side0(const uint8_t *, size_t), side1(const uint8_t *, size_t);
int main(void) {
  static uint8_t room[${LENGTH} + 64];
  uint64_t x = 88172645463325252u;
  for (int round = 0; round < ${INPUTS}; round++) {
    uint8_t *p = room + round % 64;
    for (int at = 0; at < ${LENGTH}; at += 8) {
      x ^= x << 13, x ^= x >> 7, x ^= x << 17;
      memcpy(p + at, &x, 8);
    }
    if (side0(p, ${LENGTH}) != side1(p, ${LENGTH})) return 1;
  }
}`;

async function timeHarness(): Promise<number> {
  const cwd = mkdtempSync(join(tmpdir(), 'asmspec-bench-'));
  try {
    writeFileSync(join(cwd, 'checksum.c'), CHECKSUM);
    writeFileSync(join(cwd, 'main.c'), HARNESS);
    for (const [side, flags] of FLAGS.entries()) {
      execFileSync('gcc', [...flags.split(' '), `-Dchecksum=side${side}`, '-c', 'checksum.c', '-o', `${side}.o`], {
        cwd,
      });
    }
    execFileSync('gcc', ['-O2', 'main.c', '0.o', '1.o', '-o', 'harness'], { cwd });
    return await fastest(5, () => execFileSync(join(cwd, 'harness')));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

function specFor(inputs: number): string {
  const equivalent = FLAGS.map((cflags) => ({ c: CHECKSUM, compiler: 'gcc', cflags }));
  const test = {
    name: 'checksum',
    buffers: { p: 'n' },
    given: { n: LENGTH },
    sample: inputs,
    timeout: 600,
    equivalent,
  };
  return JSON.stringify({ tests: [test] });
}

/** In a new process, since the peak of this one is that of whatever it has measured before. */
async function memoryFor(inputs: number): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'asmspec-bench-'));
  try {
    writeFileSync(join(folder, 'sample.spec.yaml'), specFor(inputs));
    return await peakMemory('test', folder, '--engine', 'builtin');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function sample(inputs: number, engine: 'builtin' | 'native'): Promise<void> {
  const result = await runTest(parseSpec(specFor(inputs), 'bench.spec.yaml').tests[0], { engine });
  if (result.status !== 'passed' || result.inputs !== inputs) throw new Error(result.message ?? 'the count is wrong');
}

export async function benchSampling(): Promise<Measurement[]> {
  const baseline = { name: 'a C harness', value: await timeHarness() };
  const measurements: Measurement[] = [];
  for (const engine of nativeProblem(64) ? (['builtin'] as const) : (['builtin', 'native'] as const)) {
    measurements.push({
      name: `sample: ${INPUTS} on a checksum of ${LENGTH} bytes, on ${engine}`,
      unit: 'ms',
      ours: await fastest(3, () => sample(INPUTS, engine)),
      baseline,
      target: { atMost: engine === 'native' ? 20 : 100 },
      note: 'neither time includes starting Node, or compiling',
    });
  }
  const before = { name: `with ${INPUTS}`, value: await memoryFor(INPUTS) };
  const name = 'peak memory with ten times as many inputs';
  return [
    ...measurements,
    { name, unit: 'MB', ours: await memoryFor(10 * INPUTS), baseline: before, target: { atMost: 1.2 } },
  ];
}
