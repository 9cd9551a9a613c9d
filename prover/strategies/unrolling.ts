import { anyOf } from '../../core/bits/combine.js';
import { checkByCases, isClosed, MOST_CASES } from '../cases.js';
import { check, checkTermination, type Finding } from '../check.js';
import type { ProofResult } from '../claim.js';
import type { Inquiry, Unrolled } from '../inquiry.js';
import { reachedWithin } from '../sampling/reach.js';
import { partOf } from '../symbolic/budget.js';
import { conclude, refuteQuickly } from './first-look.js';
import { type Allowance, GLANCE, HALF, NEARLY_ALL, SMALL_PART, type Step } from './strategy.js';

/** Enough for one round a bit, then for one a byte. */
const LIKELY_BOUNDS = [64, 256];
/** A user who sets `unroll` is content with a bounded proof. */
const BRIEF: Allowance = [0.5, 1500];
const SOON: Allowance = [0.1, 1000];
const SECURING: Allowance = [0.7, 8000];
const SMALL_BOUND = 8;

/** Looks for a bound that the solver shows no input to go beyond. Within it the formula is the whole claim. */
export async function untilLoopsEnd(inquiry: Inquiry): Step {
  const { first, options } = inquiry;
  const decide = async (closed: Unrolled): Step => (await conclude(inquiry, closed)) ?? inquiry.giveUp();
  if (!first) return undefined;
  if (await isClosed(first, inquiry.after(...SMALL_PART))) return decide(first);
  if (options.unroll !== undefined || first.deepest <= first.bound) return undefined;
  for (const bound of LIKELY_BOUNDS) {
    inquiry.begin('unrolling loops');
    const unrolled = await inquiry.unroll(bound, inquiry.after(...SMALL_PART));
    if (!unrolled) break;
    if (await isClosed(unrolled, inquiry.after(...SMALL_PART))) return decide(unrolled);
    const refuted = await refuteQuickly(inquiry, unrolled);
    if (refuted) return refuted;
  }
  return undefined;
}

/** A loop over the bits of a word has no invariant that could be guessed, and is quick to follow to its end. */
export async function ifLoopsEndSoon(inquiry: Inquiry): Step {
  const { first, options, claim } = inquiry;
  if (!first || claim.buffers || options.unroll !== undefined || first.deepest <= first.bound) return undefined;
  // What loops over memory mostly has no end in sight.
  if (inquiry.sampler?.usesMemory) return undefined;
  const deadline = inquiry.after(...SOON);
  const unrolled = await inquiry.unroll(LIKELY_BOUNDS[0], deadline);
  if (!unrolled || !(await isClosed(unrolled, Math.min(deadline, inquiry.after(...GLANCE))))) return undefined;
  const finding = await check(unrolled.attempt, unrolled.obligations, deadline, options);
  return 'holds' in finding ? inquiry.proved(finding.holds) : inquiry.settle(finding);
}

/** The verdict within one bound, if there is one by the deadline; and whether a greater bound could say more. */
async function atBound(
  inquiry: Inquiry,
  bound: number,
  deadline: number,
): Promise<{ result?: ProofResult; mayDeepen?: boolean }> {
  inquiry.begin('unrolling loops', `unrolling loops ${bound} times`);
  const unrolled = await inquiry.unroll(bound, partOf(deadline, ...NEARLY_ALL));
  if (!unrolled) return {};
  const closed = await isClosed(unrolled, partOf(deadline, ...SMALL_PART));
  const finding = await checkWithin(inquiry, unrolled, closed, deadline);
  if (!('holds' in finding)) return { result: inquiry.settle(finding) };
  if (closed) return { result: await inquiry.proved(finding.holds) };
  const { attempt, obligations, deepest } = unrolled;
  const endless = await checkTermination(attempt, obligations, inquiry.after(...GLANCE), inquiry.options);
  return { result: endless ?? (await boundedBy(inquiry, unrolled, finding.holds)), mayDeepen: deepest > bound };
}

/** The bounded proofs that `withinSmallBound` has made. */
const secured = new WeakMap<Inquiry, ProofResult>();

/** Makes the proof that a small `unroll` asks for before the tries at a full one, which could use up its time. */
export async function withinSmallBound(inquiry: Inquiry): Step {
  const { unroll } = inquiry.options;
  if (unroll === undefined || unroll > SMALL_BOUND) return undefined;
  const { result } = await atBound(inquiry, unroll, inquiry.after(...SECURING));
  if (result?.verdict === 'bounded') secured.set(inquiry, result);
  return result?.verdict === 'bounded' || result?.verdict === 'unknown' ? undefined : result;
}

/** Proves the claim within ever greater bounds. That is `proved` only at a bound that no input goes beyond. */
export async function withinBounds(inquiry: Inquiry): Step {
  const { options, first } = inquiry;
  let best = secured.get(inquiry);
  const bounds = best ? [] : options.unroll === undefined && first ? powersOfTwo() : [options.unroll ?? 1];
  for (const bound of bounds) {
    const { result, mayDeepen } = (await inquiry.within(() => atBound(inquiry, bound, inquiry.deadline))) ?? {};
    if (result && result.verdict !== 'bounded') return result;
    best = result ?? best;
    if (!mayDeepen) break;
  }
  if (options.unroll !== undefined) return (await inquiry.sample(3, partOf(options.deadline, ...BRIEF))) ?? best;
  if (!best) return undefined;
  return (await inquiry.sample(4, partOf(options.deadline, ...HALF))) ?? best;
}

/** A bound within which no input finishes says nothing. */
async function boundedBy(inquiry: Inquiry, unrolled: Unrolled, step: string): Step {
  const { attempt, obligations, bound, deepest } = unrolled;
  const answer = await attempt.world.oracle.find(obligations.settled, inquiry.after(...HALF), 'incidental');
  if (answer.kind === 'found') {
    inquiry.reached = await reachedWithin(unrolled, inquiry.after(...SMALL_PART));
    const advice = 'limit the number of rounds with assume for a full proof, or set "accept: bounded"';
    return { verdict: 'bounded', step, bound, advice };
  }
  inquiry.note(
    deepest > bound
      ? {
          reason: `no input was found that finishes within the loop bound of ${bound}`,
          advice: 'raise unroll or timeout',
        }
      : { reason: 'no input was found on which the code ends', advice: 'check the loop, or raise timeout' },
  );
  return undefined;
}

/** Judges the claim within an unrolling's bound. If that is `closed`, the cases may not cut a loop short either. */
async function checkWithin(inquiry: Inquiry, unrolled: Unrolled, closed: boolean, deadline: number): Promise<Finding> {
  const { attempt, obligations, steering, bound } = unrolled;
  const early = await check(attempt, obligations, partOf(deadline, ...GLANCE), inquiry.options);
  if (!('doubt' in early) || early.doubt.blocked) return early;
  const focus = obligations.settled.and(anyOf(steering));
  const limits = { most: MOST_CASES, bound, closed, deadline: partOf(deadline, ...NEARLY_ALL) };
  const finding =
    (await checkByCases(inquiry, unrolled, { focus, ...limits })) ??
    (await check(attempt, obligations, partOf(deadline, ...NEARLY_ALL), inquiry.options));
  // The solver's samples include inputs that were cut short.
  return 'doubt' in finding ? { doubt: { ...finding.doubt, sampled: 0 } } : finding;
}

function* powersOfTwo(): Generator<number> {
  for (let bound = 1; ; bound *= 2) yield bound;
}
