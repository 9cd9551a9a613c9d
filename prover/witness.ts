// A quantifier in `assume` that is too long to write out is only partly known to a solver, whose input may not meet it.
import type { Attempt } from './attempt.js';
import type { Doubt } from './check.js';
import { FIRST_ROUNDS } from './symbolic/folds.js';

export const NO_WITNESS: Doubt = {
  reason: 'no input that meets the quantifiers in assume could be found, and there may be none',
  advice: 'check that assume does not contradict itself, or let the quantifiers be short too',
};

/** Whether `assume` is met by an input on which all its quantifiers are written out in full. */
export function hasShortWitness({ assumedFolds, world: { folds, oracle } }: Attempt): boolean {
  const whole = assumedFolds.map((fold) => folds.firstRounds(fold, FIRST_ROUNDS).isWhole);
  return whole.length === 0 || oracle.findQuickly(whole.reduce((all, each) => all.and(each))).kind === 'found';
}
