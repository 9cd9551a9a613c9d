// Proofs about loops of any length: gcc -O1 against an optimised build.
import { readFileSync } from 'node:fs';
import { parseSpec } from '../dsl/index.js';
import { runTest } from '../runner/run-test.js';
import { fastest, type Measurement } from './measure.js';

const COMPILERS = ['gcc', 'clang'];
const WIDEST = '-O3 -mavx2';
const FLAGS = ['-O2', '-O3 -msse4.2', WIDEST];
const TIMEOUT_SECONDS = 30;

interface Loop {
  file: string;
  entry: string;
  buffers: string;
}

function loopsIn(name: string): Loop[] {
  const file = `${process.cwd()}/bench/kernels/${name}`;
  const found = readFileSync(file, 'utf8').matchAll(/\/\* buffers: (.*?) \*\/ \w+ (\w+)/g);
  return [...found].map(([, buffers, entry]) => ({ file, entry, buffers }));
}

/** Without `-fno-builtin`, some loops would become calls to `memset` or `strlen`. */
async function isProved(
  { file, entry, buffers }: Loop,
  compiler: string,
  flags: string,
  assume?: string,
): Promise<boolean> {
  const sides = [
    { compiler: 'gcc', cflags: '-O1 -fno-builtin' },
    { compiler, cflags: `${flags} -fno-builtin` },
  ];
  const fields = [
    `name: ${entry}, file: ${JSON.stringify(file)}, entry: ${entry}, timeout: ${TIMEOUT_SECONDS}`,
    `equivalent: ${JSON.stringify(sides)}`,
    ...(buffers === '{}' ? [] : [`buffers: ${buffers}`]),
    ...(assume ? [`assume: ${assume}`] : []),
  ];
  const [test] = parseSpec(`tests: [{ ${fields.join(', ')} }]`, 'bench.spec.yaml').tests;
  return (await runTest(test)).verdict === 'proved';
}

/** The first round compiles the sides, which the second finds in the cache. */
function timeProof(loop: Loop, compiler: string, assume?: string): Promise<number> {
  return fastest(2, async () => {
    if (!(await isProved(loop, compiler, WIDEST, assume)))
      throw new Error(`${loop.entry} from ${compiler} was not proved`);
  });
}

export async function benchLoops(): Promise<Measurement[]> {
  const loops = loopsIn('usual.c');
  const times: [name: string, ms: number][] = [];
  for (const loop of loops) {
    for (const compiler of COMPILERS) times.push([`${loop.entry}, from ${compiler}`, await timeProof(loop, compiler)]);
  }
  times.sort((a, b) => a[1] - b[1]);
  const row = (name: string, ours: number, limit: number, note?: string): Measurement => ({
    name,
    unit: 'ms',
    ours,
    baseline: { name: 'promised', value: limit },
    target: { atMost: 1 },
    note,
  });
  const [slowest, most] = times[times.length - 1];
  return [
    row(`a vectorised loop at any length, the median of ${times.length}`, times[times.length >> 1][1], 1000),
    row('the slowest of them', most, 5000, slowest),
    {
      name: 'a vectorised sum of up to 2^40 elements',
      unit: 'ms',
      ours: await timeProof(loops[0], 'gcc', 'n <= 1 << 40'),
      baseline: { name: 'of up to 100', value: await timeProof(loops[0], 'gcc', 'n <= 100') },
      target: { atMost: 1.5 },
    },
  ];
}

export async function benchVectorisers(): Promise<Measurement[]> {
  const loops = loopsIn('loops.c');
  const measurements: Measurement[] = [];
  for (const compiler of COMPILERS) {
    for (const flags of FLAGS) {
      const missed: string[] = [];
      for (const loop of loops) if (!(await isProved(loop, compiler, flags))) missed.push(loop.entry);
      measurements.push({
        name: `loops proved for ${compiler} ${flags}`,
        unit: 'loops',
        ours: loops.length - missed.length,
        baseline: { name: 'tried', value: loops.length },
        target: { atLeast: 0.9 },
        note: missed.length > 0 ? `not ${missed.join(', ')}` : undefined,
      });
    }
  }
  return measurements;
}
