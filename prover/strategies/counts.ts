import { anyOf } from '../../core/bits/combine.js';
import { checkByCases, MOST_CASES } from '../cases.js';
import type { Inquiry } from '../inquiry.js';
import { type Allowance, GLANCE, MOST, type Step } from './strategy.js';

/** With more cases than this, induction is tried first. */
const FEW_CASES = 160;
const USUAL_BOUND = 64;
const SAMPLING: Allowance = [0.1, 1000];

/** The inquiries for which the cases could be listed, and so need not be again. */
const split = new WeakSet<Inquiry>();

/**
 * Proves the claim for each value of the loop count. One more case takes all other inputs, so none is left out, and a
 * case counts only if no input of it is cut short.
 */
async function byCounts(inquiry: Inquiry, most: number): Step {
  const { first, options } = inquiry;
  if (!first) return undefined;
  const { attempt, obligations, steering } = first;
  const { oracle, terms } = attempt.world;
  const finding = await inquiry.within(() => {
    const focus = oracle.possible(obligations.cut) === false ? terms.of(anyOf(steering)) : obligations.cut;
    const limits = { most, bound: options.unroll ?? USUAL_BOUND, deadline: inquiry.after(...MOST) };
    return checkByCases(inquiry, first, { focus, closed: true, ...limits });
  });
  if (finding) split.add(inquiry);
  return finding && ('holds' in finding ? inquiry.proved(finding.holds) : inquiry.settle(finding));
}

export function byFewCounts(inquiry: Inquiry): Step {
  return byCounts(inquiry, FEW_CASES);
}

/** Samples first, since a difference in one of the last cases would take long to come to. */
export async function byManyCounts(inquiry: Inquiry): Step {
  if (split.has(inquiry)) return undefined;
  const allowance = inquiry.options.unroll === undefined ? SAMPLING : GLANCE;
  return (await inquiry.sample(2, inquiry.after(...allowance))) ?? byCounts(inquiry, MOST_CASES);
}
