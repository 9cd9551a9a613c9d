// The ways in which a claim that holds may say less than it seems to.
import type { Diagnostic } from '../../core/diagnostic.js';
import type { Attempt } from '../../prover/attempt.js';
import { Survey } from '../../prover/hollow/survey.js';
import { OverBudget } from '../../prover/symbolic/budget.js';
import type { Stated } from '../proof/claims.js';
import {
  abandonedData,
  brokenObligations,
  callersFrame,
  misalignedCalls,
  missingReturn,
  redZone,
  strayStackPointer,
} from './convention.js';
import { differentInitialisers, unmatchedAccess } from './memory.js';
import { alwaysExits, alwaysFaults, missingResult, nothingCompared } from './results.js';

const KINDS: readonly ((survey: Survey, stated: Stated) => Diagnostic[])[] = [
  alwaysFaults,
  alwaysExits,
  nothingCompared,
  missingResult,
  differentInitialisers,
  brokenObligations,
  missingReturn,
  misalignedCalls,
  redZone,
  callersFrame,
  abandonedData,
  strayStackPointer,
  unmatchedAccess,
];

/** For each kind. Most take no time at all. */
const PATIENCE_MS = 400;

/** `attempt` has followed the code of a claim that passes. */
export function hollowWarnings(attempt: Attempt, stated: Stated): Diagnostic[] {
  const survey = new Survey(attempt);
  const { budget } = attempt.world;
  const { deadline } = budget;
  try {
    return KINDS.flatMap((kind) => {
      budget.deadline = Math.min(deadline, performance.now() + PATIENCE_MS);
      try {
        return kind(survey, stated);
      } catch (caught) {
        if (caught instanceof OverBudget) return [];
        throw caught;
      }
    });
  } finally {
    budget.deadline = deadline;
  }
}

/** A contract is proved once for each arrangement of its buffers. What is said of every input must be true in all. */
export function together(earlier: Diagnostic[] | undefined, later: Diagnostic[]): Diagnostic[] {
  if (!earlier) return later;
  const isInBoth = (code: string): boolean => [earlier, later].every((list) => list.some((each) => each.code === code));
  return [...earlier, ...later].filter(({ code }) => !/^(always|never)-/.test(code) || isInBoth(code));
}
