import { describe, expect, it } from 'vitest';
import { parseSpec } from '../../dsl/index.js';
import { runTest } from '../../runner/run-test.js';
import { project } from '../cli/support.js';
import { needsTools } from '../support/needs.js';
import { EFFORT } from '../terms/expressions.js';
import { divisionSpec, seededDivisors } from './divisors.js';

const COUNT = 24 * EFFORT;

describe.runIf(needsTools('gcc', 'clang'))('division by a constant, as gcc and clang compile it', () => {
  it('is proved equal to the div instruction for seeded divisors', async () => {
    const { tests, diagnostics } = parseSpec(
      divisionSpec(seededDivisors(COUNT), project().path('.')),
      'divisors.spec.yaml',
    );
    expect([tests.length, diagnostics]).toEqual([6 * 3 * COUNT, []]);
    const unproved = [];
    for (const test of tests) {
      const { name, verdict, message } = await runTest(test);
      if (verdict !== 'proved') unproved.push({ name, verdict, message });
    }
    expect(unproved).toEqual([]);
  });
});
