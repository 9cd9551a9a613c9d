// The ways of deciding a claim, in the order in which they are tried. Each says, where it is written, why it is sound.

import type { Attempt } from './attempt.js';
import type { Claim, ProofOptions, ProofResult } from './claim.js';
import { MOST_SITUATIONS, type Situation, situationsOf } from './contract/situations.js';
import { byInduction, byPostponedInduction } from './induction/index.js';
import { Inquiry } from './inquiry.js';
import { Trials } from './sampling/trials.js';
import { byFewCounts, byManyCounts } from './strategies/counts.js';
import { refuteQuickly, withoutLoops } from './strategies/first-look.js';
import { byLongRuns } from './strategies/long-runs.js';
import { byInvariantsIfLikely, byInvariantsOtherwise } from './strategies/loops.js';
import {
  beforeFollowing,
  byQuickSampling,
  bySamplingAlone,
  followBriefly,
  withEvidence,
} from './strategies/sampling.js';
import { GLANCE, type Strategy } from './strategies/strategy.js';
import { untilLoopsEnd, withinBounds } from './strategies/unrolling.js';
import { partOf } from './symbolic/budget.js';

const STRATEGIES: readonly Strategy[] = [
  withoutLoops,
  byInvariantsIfLikely,
  refuteQuickly,
  byQuickSampling,
  byFewCounts,
  byInduction,
  byInvariantsOtherwise,
  byManyCounts,
  untilLoopsEnd,
  byLongRuns,
  byPostponedInduction,
  withinBounds,
];

/** Any other verdict settles the claim at once. */
const WEAKEST_FIRST: readonly ProofResult['verdict'][] = ['unknown', 'tested', 'bounded', 'proved', 'vacuous'];

interface Options extends ProofOptions {
  /** Given the code within the first loop bound, before a verdict that may pass. */
  onPass?(attempt: Attempt): void;
}

/** Decides a claim: proves it, refutes it with an input that has been replayed, or says how far it got. */
export async function prove(claim: Claim, options: Options): Promise<ProofResult> {
  const situations: Situation[] = [];
  for (const situation of situationsOf(claim.buffers ?? [])) {
    if (situations.push(situation) <= MOST_SITUATIONS) continue;
    if (options.sample !== undefined) break;
    const reason = `"same" and "optional" allow more than ${MOST_SITUATIONS} arrangements of the buffers`;
    return { verdict: 'unknown', reason, tried: [], advice: 'test a few of them at a time' };
  }
  const trials = new Trials(claim, options);
  const inquiries: Inquiry[] = [];
  if (options.sample !== undefined) {
    inquiries.push(...situations.map((situation) => new Inquiry(claim, options, trials, situation)));
    const result = await bySamplingAlone(inquiries, options.sample);
    if (result.verdict !== 'tested' || situations.length > MOST_SITUATIONS) return result;
    for (const attempt of await followBriefly(inquiries)) options.onPass?.(attempt);
    return withEvidence(result, inquiries);
  }
  const results: ProofResult[] = [];
  for (const [done, situation] of situations.entries()) {
    const deadline = partOf(options.deadline, Math.min(1, 1.5 / (situations.length - done)));
    inquiries.push(new Inquiry(claim, { ...options, deadline }, trials, situation));
    const result = await proveIn(inquiries[done], options);
    if (!WEAKEST_FIRST.includes(result.verdict)) return result;
    results.push(result);
  }
  const weakness = (result: ProofResult): number => WEAKEST_FIRST.indexOf(result.verdict);
  const bound = (result: ProofResult): number => ('bound' in result ? result.bound : 0);
  return withEvidence(results.sort((a, b) => weakness(a) - weakness(b) || bound(a) - bound(b))[0], inquiries);
}

async function proveIn(inquiry: Inquiry, options: Options): Promise<ProofResult> {
  let result = await beforeFollowing(inquiry);
  for (const strategy of STRATEGIES) {
    if (result || (strategy !== STRATEGIES[0] && !inquiry.sampler)) break;
    result = await inquiry.within(() => strategy(inquiry));
  }
  result ??= await inquiry.giveUp();
  if (inquiry.obstacle && 'advice' in result) result.advice = `${inquiry.obstacle}; ${result.advice}`;
  // Engines can go where the prover cannot follow.
  if (result.verdict === 'unknown') return (await inquiry.sample(1, inquiry.after(...GLANCE))) ?? result;
  if (inquiry.first && ['proved', 'bounded', 'tested'].includes(result.verdict))
    options.onPass?.(inquiry.first.attempt);
  return result;
}
