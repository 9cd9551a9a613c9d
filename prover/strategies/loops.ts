import type { Inquiry } from '../inquiry.js';
import { type Allowance, MOST, type Step } from './strategy.js';

/** Without buffers nothing limits the counts, and the other strategies are likelier to do. */
const WITHOUT_CONTRACT: Allowance = [0.3, 5000];

async function relate(inquiry: Inquiry, allowance: Allowance): Step {
  // Where no loop was cut short, the formula that there is already is the whole claim.
  if (!inquiry.first || inquiry.first.obligations.cut.known === 0n) return undefined;
  const { byInvariants } = await import('../loops/index.js');
  return byInvariants(inquiry, inquiry.first, inquiry.after(...allowance));
}

/** Sound because a small checker goes through every step from every invariant; see `loops/check.ts`. */
export async function byInvariantsOfContracts(inquiry: Inquiry): Step {
  return inquiry.claim.buffers && relate(inquiry, MOST);
}

export async function byInvariantsOfOthers(inquiry: Inquiry): Step {
  return inquiry.claim.buffers ? undefined : relate(inquiry, WITHOUT_CONTRACT);
}
