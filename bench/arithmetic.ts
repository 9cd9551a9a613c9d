// Whole proofs of kernels, from the assembled code to the verdict.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseSpec } from '../dsl/index.js';
import { runTest } from '../runner/run-test.js';
import { fastest, type Measurement } from './measure.js';
import { modularSum, montgomeryProduct, productByRows } from './multiword.js';
import { fasterSolver } from './solvers.js';

const ROUNDS = 3;
const P256 = (1n << 256n) - (1n << 224n) + (1n << 192n) + (1n << 96n) - 1n;
const REDUCED = { let: { P: `${P256}` }, assume: 'num(x) < P && num(y) < P' };

function routine(code: readonly string[], words: number, results: number): object {
  const signature = 'void f(uint64_t *z, const uint64_t *x, const uint64_t *y)';
  return { asm: code.join('\n'), signature, buffers: { z: results, x: words, y: words } };
}

function product(words: number): object {
  return { ...routine(productByRows(words), words, 2 * words), ensure: 'num(z) == num(x) * num(y)' };
}

function pair(entries: readonly string[], buffers: object): object {
  const file = resolve('test/fixtures/kernels/hashes.c');
  return { buffers, equivalent: entries.map((entry) => ({ file, entry, cflags: '-O2 -DLENGTH=64' })) };
}

const FOUR_WORDS = 'a product of 4 words';
const EIGHT_WORDS = 'a product of 8 words';

/** Each with the milliseconds that it is promised to stay under, if any. */
const KERNELS: Readonly<Record<string, [claim: object, promised?: number]>> = {
  'a sum modulo P-256': [
    { ...routine(modularSum(4, P256), 4, 4), ...REDUCED, ensure: 'num(z) == (num(x) + num(y)) % P' },
  ],
  [FOUR_WORDS]: [product(4), 1000],
  [EIGHT_WORDS]: [product(8)],
  'a Montgomery product for P-256': [
    {
      ...routine(montgomeryProduct(4, P256), 4, 4),
      ...REDUCED,
      ensure: 'num(z) < P && (num(z) << 256) % P == num(x) * num(y) % P',
    },
    10_000,
  ],
  'a CRC of 64 bytes, by table and by pclmulqdq': [pair(['crc_by_table', 'crc_by_folding'], { p: 64 })],
  'a block of SHA-256, in two spellings': [pair(['sha_plain', 'sha_respelt'], { s: 8, m: 16, k: 64 }), 10_000],
};

async function prove(name: string, claim: object, emitSmt?: string): Promise<void> {
  const { tests } = parseSpec(JSON.stringify({ tests: [{ name, timeout: 300, ...claim }] }), 'bench.spec.yaml');
  const { verdict, message } = await runTest(tests[0], { emitSmt });
  if (verdict !== 'proved') throw new Error(`${name} was not proved: ${message}`);
}

/** The longest of the queries that the proof asks. */
async function queryOf(name: string, claim: object): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'asmspec-bench-'));
  try {
    await prove(name, claim, folder);
    const scripts = readdirSync(folder).map((file) => readFileSync(join(folder, file), 'utf8'));
    return scripts.reduce((a, b) => (b.length > a.length ? b : a));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The baseline only has to answer the query, while asmspec also follows the code and checks the proof on an engine. */
export async function benchArithmetic(): Promise<Measurement[]> {
  const measurements: Measurement[] = [];
  const times: Record<string, number> = {};
  const row = (name: string, baseline: Measurement['baseline'], atMost: number): unknown =>
    measurements.push({ name: `proof: ${name}`, unit: 'ms', ours: times[name], baseline, target: { atMost } });
  for (const [name, [claim, promised]] of Object.entries(KERNELS)) {
    const query = await queryOf(name, claim);
    times[name] = await fastest(ROUNDS, () => prove(name, claim));
    row(name, await fasterSolver(query, times[name]), 1);
    if (promised) row(name, { name: 'promised', value: promised }, 1);
    if (name === EIGHT_WORDS) row(name, { name: FOUR_WORDS, value: times[FOUR_WORDS] }, 8);
  }
  return measurements;
}
