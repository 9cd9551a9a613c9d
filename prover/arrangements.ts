// A contract is decided once for each arrangement of its buffers, and is only as sure as the least sure of them.
import type { Claim, ProofOptions, ProofResult } from './claim.js';
import { MOST_SITUATIONS, type Situation, situationsOf } from './contract/situations.js';
import { partOf } from './symbolic/budget.js';

/** Any other verdict settles the claim at once. */
const WEAKEST_FIRST: readonly ProofResult['verdict'][] = ['unknown', 'tested', 'bounded', 'proved', 'vacuous'];

export const TOO_MANY_ARRANGEMENTS: ProofResult = {
  verdict: 'unknown',
  reason: `"same" and "optional" allow more than ${MOST_SITUATIONS} arrangements of the buffers`,
  tried: [],
  advice: 'test a few of them at a time',
};

/** Of two results that must both hold. One that is neither a pass nor a doubt settles the matter. */
export function weakerOf(a: ProofResult, b: ProofResult): ProofResult {
  const weakness = (result: ProofResult): number => WEAKEST_FIRST.indexOf(result.verdict);
  const bound = (result: ProofResult): number => ('bound' in result ? result.bound : 0);
  return (weakness(a) - weakness(b) || bound(a) - bound(b)) <= 0 ? a : b;
}

/** As many as can be proved in turn, and whether that is all of them. */
export function arrangementsOf({ buffers = [] }: Claim): { situations: Situation[]; isAll: boolean } {
  const situations: Situation[] = [];
  for (const situation of situationsOf(buffers)) {
    if (situations.length === MOST_SITUATIONS) return { situations, isAll: false };
    situations.push(situation);
  }
  return { situations, isAll: true };
}

/** Each may take half as much again as its share of the time that is left. */
export async function weakestOver(
  situations: readonly Situation[],
  options: ProofOptions,
  decide: (situation: Situation, deadline: number) => Promise<ProofResult>,
): Promise<ProofResult> {
  let weakest: ProofResult = { verdict: 'vacuous' };
  for (const [done, situation] of situations.entries()) {
    const deadline = partOf(options.deadline, Math.min(1, 1.5 / (situations.length - done)));
    weakest = weakerOf(weakest, await decide(situation, deadline));
    if (!WEAKEST_FIRST.includes(weakest.verdict)) break;
  }
  return weakest;
}
