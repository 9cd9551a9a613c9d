// The ways of deciding a claim, in the order in which they are tried. Each says, where it is written, why it is sound.

import { arrangementsOf, TOO_MANY_ARRANGEMENTS, weakestOver } from './arrangements.js';
import type { Attempt } from './attempt.js';
import type { Claim, ProofOptions, ProofResult } from './claim.js';
import { byInduction, byPostponedInduction } from './induction/index.js';
import { Inquiry } from './inquiry.js';
import { Trials } from './sampling/trials.js';
import { byFewCounts, byManyCounts } from './strategies/counts.js';
import { refuteQuickly, withoutLoops } from './strategies/first-look.js';
import { byLongRuns } from './strategies/long-runs.js';
import { byInvariantsIfLikely, byInvariantsOtherwise } from './strategies/loops.js';
import {
  beforeFollowing,
  byMoreSamples,
  byQuickSampling,
  bySamplingAlone,
  followBriefly,
  withEvidence,
} from './strategies/sampling.js';
import { GLANCE, type Strategy } from './strategies/strategy.js';
import { ifLoopsEndSoon, untilLoopsEnd, withinBounds, withinSmallBound } from './strategies/unrolling.js';

const STRATEGIES: readonly Strategy[] = [
  withoutLoops,
  byInvariantsIfLikely,
  refuteQuickly,
  byQuickSampling,
  byFewCounts,
  withinSmallBound,
  byInduction,
  byMoreSamples,
  ifLoopsEndSoon,
  byInvariantsOtherwise,
  byManyCounts,
  untilLoopsEnd,
  byLongRuns,
  byPostponedInduction,
  withinBounds,
];

interface Options extends ProofOptions {
  /** Given the code within the first loop bound, before a verdict that may pass. */
  onPass?(attempt: Attempt): void;
}

/** Decides a claim: proves it, refutes it with an input that has been replayed, or says how far it got. */
export async function prove(claim: Claim, options: Options): Promise<ProofResult> {
  const { situations, isAll } = arrangementsOf(claim);
  if (!isAll && options.sample === undefined) return TOO_MANY_ARRANGEMENTS;
  const trials = new Trials(claim, options);
  const inquiries: Inquiry[] = [];
  if (options.sample !== undefined) {
    inquiries.push(...situations.map((situation) => new Inquiry(claim, options, trials, situation)));
    const result = await bySamplingAlone(inquiries, options.sample);
    if (result.verdict !== 'tested' || !isAll) return result;
    for (const attempt of await followBriefly(inquiries)) options.onPass?.(attempt);
    return withEvidence(result, inquiries);
  }
  const weakest = await weakestOver(situations, options, (situation, deadline) => {
    const inquiry = new Inquiry(claim, { ...options, deadline }, trials, situation);
    inquiries.push(inquiry);
    return proveIn(inquiry, options);
  });
  return withEvidence(weakest, inquiries);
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
