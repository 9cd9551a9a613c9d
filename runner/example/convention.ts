// Holds an example that has a signature to its calling convention.
import { constant } from '../../core/bits/concrete.js';
import type { Outcome, Run } from '../../emulator/run.js';
import { obligationsOf } from '../abi/obligations.js';
import { finished } from '../explain/ending.js';
import type { Subject } from '../side/subject.js';
import type { Expectation } from './expectation.js';

/** What the run did against it. Outside a contract, a register that the example expects is the example's own affair. */
export function conventionBreaches(
  subject: Subject,
  { start }: Run,
  { ending, state }: Outcome,
  expectations: readonly Expectation[] = [],
): string[] {
  if (!finished(ending) || ending.kind === 'exit') return [];
  const expected = expectations.flatMap(({ spot }) =>
    !subject.buffers && 'location' in spot && spot.location.register ? spot.location.slots : [],
  );
  const run = { start, end: state, returned: constant(1, Number(ending.kind === 'return')) };
  return obligationsOf(subject)
    .filter(({ slots, holds }) => !slots.some((slot) => expected.includes(slot)) && holds(run).known !== 1n)
    .map(({ breach }) => breach);
}
