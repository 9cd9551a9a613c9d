// The ways in which code may keep its secrets for want of anything to show.
import { Attempt } from '../attempt.js';
import type { ProofOptions } from '../claim.js';
import { OverBudget } from '../symbolic/budget.js';
import type { SecretClaim } from './secrets.js';
import { Twin } from './twin.js';

const PATIENCE_MS = 400;

/** Whether the inputs that count provably leave the secrets no room to differ in. */
export function areFixed({ claim, secrets }: SecretClaim, { seed }: Pick<ProofOptions, 'seed'>): boolean {
  try {
    const attempt = new Attempt(claim, performance.now() + PATIENCE_MS, { seed });
    const { terms, oracle, buffers } = attempt.world;
    const twin = new Twin(attempt, secrets);
    const always = terms.constant(1, 1);
    const ways = [
      ...attempt.variables.map((variable) => twin.differs(variable, always)),
      ...secrets.buffers.map((index) => buffers?.extents[index]?.size.ne(0) ?? always),
    ];
    return ways.every((way) => way.known === 0n || oracle.possible(way) === false);
  } catch (caught) {
    if (caught instanceof OverBudget) return false;
    throw caught;
  }
}
