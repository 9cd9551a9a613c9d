import { expect, test } from 'vitest';
import { decide, decideQuickly } from '../../prover/solve/index.js';
import { beforeDeadline, OutOfTime, Terms } from '../../prover/terms/index.js';

const forever = () => {
  for (;;);
};

test('work that never looks at the clock is stopped', () => {
  expect(() => beforeDeadline(new Terms(), performance.now() + 10, forever)).toThrow(OutOfTime);
});

test('results and errors of work that ends in time are passed on', () => {
  const run = (work) => beforeDeadline(new Terms(), performance.now() + 60_000, work);
  expect(run(() => run(() => 7))).toBe(7);
  expect(() => run(() => BigInt(0.5))).toThrow(RangeError);
});

test('terms are still rewritten after being stopped in the middle of a rule', () => {
  const terms = new Terms();
  const [x, y] = ['x', 'y'].map((name) => terms.variable(name, 32));
  terms.sums.of = forever;
  for (let stop = 0; stop < 3; stop++) expect(() => beforeDeadline(terms, 0, () => x.add(y))).toThrow(OutOfTime);
  delete terms.sums.of;
  expect(terms.depth).toBe(0);
  expect(x.add(y).sub(x)).toBe(y);
});

test.each([
  ['decide', (query, deadline) => decide(query, { deadline, seed: 1 })],
  ['decideQuickly', decideQuickly],
])('%s gives up when a step hangs', async (_, ask) => {
  const terms = new Terms();
  for (let value = 0; value < 6000; value++) terms.constant(16, value);
  const [x, y] = ['x', 'y'].map((name) => terms.variable(name, 64));
  const query = { assumptions: [x.ult(y)], violation: x.mul(y).eq(12345) };
  terms.build = forever;
  expect((await ask(query, performance.now() + 20)).kind).toBe('unknown');
});
