import type { Inquiry } from '../inquiry.js';
import { type Allowance, HALF, MOST, type Step } from './strategy.js';

/** Without buffers nothing limits the counts, and the other strategies are likelier to do. */
const WITHOUT_CONTRACT: Allowance = [0.3, 5000];
/** A user who sets `unroll` is content with a bounded proof. */
const BRIEF: Allowance = [0.15, 1500];

async function relate(inquiry: Inquiry, allowance: Allowance): Step {
  // Where no loop was cut short, the formula that there is already is the whole claim.
  if (!inquiry.first || inquiry.first.obligations.cut.known === 0n) return undefined;
  const { byInvariants } = await import('../loops/index.js');
  return byInvariants(inquiry, inquiry.first, inquiry.after(...allowance));
}

/**
 * Buffers limit the counts, and so do arrays that are globals. And when every input goes beyond the first unrolling, there is
 * nothing else to look at.
 */
function isLikely({ claim, first }: Inquiry): boolean {
  const uses = first?.attempt.machines.flatMap(({ accesses }) => accesses.uses) ?? [];
  const walksGlobals = uses.length > 0 && uses.every(({ place }) => place.block?.kind === 'program');
  return claim.buffers !== undefined || walksGlobals || first?.obligations.cut.known === 1n;
}

/** Sound because a small checker goes through every step from every invariant; see `loops/check.ts`. */
export async function byInvariantsIfLikely(inquiry: Inquiry): Step {
  return isLikely(inquiry) ? relate(inquiry, inquiry.claim.buffers ? MOST : HALF) : undefined;
}

export async function byInvariantsOtherwise(inquiry: Inquiry): Step {
  return isLikely(inquiry)
    ? undefined
    : relate(inquiry, inquiry.options.unroll === undefined ? WITHOUT_CONTRACT : BRIEF);
}
