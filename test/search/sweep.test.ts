import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { workerPath } from '../../core/paths.js';
import { Random } from '../../core/random.js';
import { Kernel } from '../../core/wasm/words.js';
import { InputSpace } from '../../prover/search/space.js';
import { planSweep, sweep } from '../../prover/search/sweep.js';
import { compileKernel } from '../../prover/search/wasm/emit.js';
import { evaluate, evaluator, Terms } from '../../prover/terms/index.js';
import { COMPARISONS, randomTerm } from './random-terms.js';

const forever = { deadline: Infinity };

test('the inputs that are swept show every behaviour that any input has', async () => {
  let narrowed = 0;
  const verdicts = new Set();
  for (let seed = 0; seed < 1200; seed++) {
    const [terms, random] = [new Terms(), new Random(seed)];
    const variables = [terms.variable('a', 6), terms.variable('b', 3)];
    const condition = () => {
      const width = 2 + random.below(6);
      const [x, y] = [random.below(3), random.below(2)].map((depth) => randomTerm(random, variables, width, depth));
      const left = random.below(6) ? x : x.slt(0).ite(x.neg(), x);
      const holds = left.compare(random.pick(COMPARISONS), random.below(3) ? x.like(random.skewed(width)) : y);
      return random.below(2) ? holds : holds.not();
    };
    const assumptions = Array.from({ length: random.below(4) }, condition);
    const value = randomTerm(random, variables, 5, random.below(3));
    const run = evaluator([value, ...assumptions]);
    const behaviours = (models) =>
      new Set(models.map(run).flatMap(([result, ...met]) => (met.includes(0n) ? [] : [result])));
    const all = behaviours(
      Array.from(
        { length: 512 },
        (_, n) =>
          new Map([
            [variables[0], BigInt(n & 63)],
            [variables[1], BigInt(n >> 6)],
          ]),
      ),
    );
    const space = new InputSpace(assumptions, value);
    expect(
      behaviours(Array.from({ length: 2 ** space.bits }, (_, index) => space.modelAt(index))),
      `seed ${seed}`,
    ).toEqual(all);
    if (
      space.bits <
      new InputSpace(
        [],
        assumptions.reduce((whole, part) => whole.concat(part), value),
      ).bits
    )
      narrowed++;

    const target = random.below(2) ? random.uniform(5) : (random.pick([...all]) ?? 0n);
    const violation = value.eq(target);
    const result = await sweep({ assumptions, violation }, forever);
    verdicts.add(result.kind);
    if (result.kind === 'found') expect(evaluate([violation, ...assumptions], result.model)).not.toContain(0n);
    else if (all.size > 0) expect([result.kind, all.has(target)], `seed ${seed}`).toEqual(['none', false]);
  }
  expect(narrowed).toBeGreaterThan(150);
  expect(verdicts).toContain('none');
});

test('counts only the bits that matter', () => {
  const terms = new Terms();
  const [x, y, z] = ['x', 'y', 'z'].map((name) => terms.variable(name, 64));
  const bits = (violation, ...assumptions) => planSweep({ assumptions, violation })?.bits;
  const whole = x.mul(y).eq(77);
  expect(bits(whole)).toBeUndefined();
  expect(bits(x.mul(y).low(16).eq(77))).toBe(32);
  expect(bits(x.and(0xf0f0).mul(x.high(3).zext(64)).eq(96))).toBe(11);
  expect(bits(whole, x.ult(1000), y.ult(x))).toBe(20);
  expect(bits(whole, x.sge(-100), x.sle(100), y.sub(1n << 40n).ult(16))).toBe(12);
  expect(bits(x.low(8).eq(3), z.mul(z).ugt(5))).toBe(8);
});

test('meets the assumptions that have no bearing on the violation', async () => {
  const terms = new Terms();
  const [x, y] = ['x', 'y'].map((name) => terms.variable(name, 64));
  const query = { assumptions: [y.popcount().eq(5)], violation: x.low(8).mul(3).eq(1) };
  const { model } = await sweep(query, forever);
  expect(evaluate([query.violation, ...query.assumptions], model)).toEqual([1n, 1n]);
});

test('reaches the last of 2^32 inputs, with a thread to help', async () => {
  const x = new Terms().variable('x', 32);
  const progress: number[] = [];
  const violation = x.mul(x.or(1)).eq(1).and(x.ugt(0xffff_0000));
  const { model } = await sweep(
    { assumptions: [], violation },
    { ...forever, threads: 2, onProgress: (share) => progress.push(share) },
  );
  expect(model.get(x)).toBe(0xffff_ffffn);
  expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  expect(progress.length).toBeGreaterThan(0);
});

test.each([1, 3])('gives the least violation with %d threads', async (threads) => {
  const x = new Terms().variable('x', 28);
  const violation = x.urem(x.lshr(27).add(1000)).eq(5).and(x.ugt(200_000_000));
  const { model } = await sweep({ assumptions: [], violation }, { ...forever, threads });
  expect(model.get(x)).toBe(BigInt(Math.ceil((200_000_001 - 5) / 1001) * 1001 + 5));
});

test('a helping thread clears only the blocks that it has run to their end', async () => {
  const kernel = new Kernel(6);
  kernel.stopIf(kernel.counter.eq(31));
  const [next, cleared] = [new Int32Array(new SharedArrayBuffer(4)), new Uint8Array(new SharedArrayBuffer(8))];
  const workerData = { kernel: compileKernel(kernel, 0), blockSize: 8, next, cleared };
  await once(new Worker(workerPath('sweep'), { workerData }), 'exit');
  expect([...cleared]).toEqual([1, 1, 1, 0, 0, 0, 0, 0]);
});

test('claims nothing once the deadline has passed', async () => {
  const x = new Terms().variable('x', 32);
  expect(await sweep({ assumptions: [], violation: x.mul(x).eq(2) }, { deadline: 0 })).toEqual({ kind: 'timeout' });
});
