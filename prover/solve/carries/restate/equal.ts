import type { Term } from '../../../terms/index.js';
import type { Effort } from '../../effort.js';
import { GateProblem } from '../../gates/problem.js';

const BDD_STEPS = 60_000;

/** Whether two conditions over a few words are shown to agree on every input. */
export function areEqual(a: Term, b: Term, effort: Effort): boolean {
  const differ = a.xor(b);
  if (differ.known !== undefined) return differ.known === 0n;
  effort.spend(BDD_STEPS / 10);
  return new GateProblem([differ]).byBdd('significance', BDD_STEPS).kind === 'none';
}
