import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Inquiry } from '../../prover/inquiry.js';
import { runTest } from '../../runner/run-test.js';
import { needsTools } from '../support/needs.js';
import { fixture } from './support.js';

// The strategies that come later would use up the timeout on each false claim.
vi.mock('../../prover/strategies/counts.js');
vi.mock('../../prover/strategies/unrolling.js');
vi.mock('../../prover/induction/index.js');
// Replaying a buffer of millions of elements is slow too.
vi.mock('../../prover/replay/confirm.js', () => ({ confirm: async (_, __, sample) => ({ sample }) }));

const STEP = 'invariants of the loops';

function tagged(tag) {
  return fixture('invariants').flatMap((each) => (each.tags[0] === tag ? [[each.name, each]] : []));
}

describe.runIf(needsTools('gcc'))('loops of any length', () => {
  test.each(tagged('proved'))('%s is proved by invariants', async (_, each) => {
    const { verdict, step, message } = await runTest(each, { timeout: 150 });
    expect([verdict, step], message).toEqual(['proved', STEP]);
  });

  test.each(tagged('refuted'))('%s is refuted', async (_, each) => {
    const { verdict, message } = await runTest(each, { timeout: 150 });
    expect(verdict, message).toBe('refuted');
  });

  // No sample comes near these faults, so only the checker stands between them and a proof.
  test.each(tagged('untrue'))('%s is not proved, and the loop is named', async (_, each) => {
    for (const name of ['sample', 'runTrials']) vi.spyOn(Inquiry.prototype, name).mockResolvedValue(undefined);
    onTestFinished(() => vi.restoreAllMocks());
    const { verdict, message } = await runTest(each, { timeout: 60 });
    expect(verdict).not.toBe('proved');
    if (verdict !== 'refuted') expect(message).toMatch(/loop .*stopped the proof/);
  });
});
