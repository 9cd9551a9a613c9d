// What is tried on every claim, whether or not it has loops.
import type { Attempt } from '../attempt.js';
import { check, checkTermination, POINTERS_INSIDE } from '../check.js';
import type { Inquiry, Unrolled } from '../inquiry.js';
import { Sampler } from '../replay/sampler.js';
import { FIXED_ROUNDS } from '../symbolic/unroll.js';
import { MOST, type Step } from './strategy.js';

const FIRST_BOUND = 4;
/** A contract has been sampled by now, and its loops are likelier to yield to invariants. */
const FIRST_BOUND_OF_CONTRACT = 1;
/** A fixed loop over more memory than this is slow to follow, and likely to have an invariant. */
const LONG_WALK = 1024;

/** How the stores of two rows may overlap is slow to work out. */
function firstBound({ world: { buffers } }: Attempt): number {
  if (!buffers) return FIRST_BOUND;
  return buffers.extents.some((extent) => extent && extent.rows.known === undefined) ? 0 : FIRST_BOUND_OF_CONTRACT;
}

/**
 * Follows the code to a small loop bound, once some input is known to meet `assume`. If no input depends on that
 * bound, the formula is the whole claim, and the solver's answer is the verdict.
 */
export async function withoutLoops(inquiry: Inquiry): Step {
  const { options, deadline } = inquiry;
  const attempt = inquiry.attempt(deadline);
  const { oracle, terms } = attempt.world;
  const answer = await oracle.find(terms.constant(1, 1), deadline, 'incidental');
  if (answer.kind === 'none') {
    const isInsideOnly = !inquiry.claim.buffers && (await oracle.satisfiableAnywhere(deadline));
    return isInsideOnly ? inquiry.unknown(POINTERS_INSIDE.doubt) : { verdict: 'vacuous' };
  }
  if (answer.kind === 'unknown') {
    const advice = 'state assume more simply, for instance as ranges, or raise timeout';
    return inquiry.unknown({ reason: 'no input that meets assume could be found', advice, tried: answer.tried });
  }
  const bound = Math.min(firstBound(attempt), options.unroll ?? FIRST_BOUND);
  const first = await inquiry.unroll(bound, inquiry.after(...MOST), {
    prepared: attempt,
    mostRounds: FIXED_ROUNDS,
    mostAccesses: LONG_WALK,
  });
  inquiry.first = first;
  inquiry.sampler = new Sampler(attempt, options, first ? [first.obligations.violation, first.obligations.cut] : []);
  if (first?.obligations.cut.known !== 0n || first.deepest > 0) return undefined;
  return (await conclude(inquiry, first)) ?? inquiry.giveUp();
}

/** For an unrolling that no input goes beyond. */
export async function conclude(inquiry: Inquiry, { attempt, obligations }: Unrolled): Step {
  const finding = await check(attempt, obligations, inquiry.deadline, inquiry.options);
  return 'holds' in finding ? inquiry.proved(finding.holds) : inquiry.settle(finding);
}

/** Looks for an easy counterexample within an unrolling. It only refutes, and what it finds has been replayed. */
export async function refuteQuickly(inquiry: Inquiry, unrolled: Unrolled | undefined = inquiry.first): Step {
  if (!unrolled) return undefined;
  const { attempt, obligations } = unrolled;
  const finding = await check(attempt, obligations, 'quick', inquiry.options);
  if ('result' in finding || ('doubt' in finding && finding.doubt.blocked)) return inquiry.settle(finding);
  return checkTermination(attempt, obligations, 'quick', inquiry.options);
}
