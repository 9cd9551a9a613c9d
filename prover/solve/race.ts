// The expensive steps, for one goal: Z3 in its thread, while this thread takes turns between its own procedures.
import { setImmediate } from 'node:timers/promises';
import { type Settled, STEPS } from './answer.js';
import { CaseAnalysis } from './cases.js';
import type { Goal } from './goal.js';
import { solveBitVectors, solveIntegers } from './z3/solve.js';

/** Effort that is added at each turn of this thread. */
const TURN = 16;
/** Case analysis gets as long as the other procedures took in the turn, and this much more. */
const LEAST_CASE_MS = 10;
/** Over integers, Z3 either answers soon or hardly ever. */
const INTEGER_SHARE = 0.25;

export interface RaceOptions {
  readonly deadline: number;
  /** Called between turns, to look for a counterexample if it sees fit. */
  readonly hunt: () => Settled | undefined;
  readonly onProgress: ((step: string) => void) | undefined;
}

async function byZ3(
  goal: Goal,
  { deadline, onProgress }: RaceOptions,
  signal: AbortSignal,
): Promise<Settled | undefined> {
  const integers = goal.hasArithmetic ? goal.timed(() => goal.integers) : undefined;
  if (integers) {
    onProgress?.(STEPS.z3Integers);
    const slice = (deadline - performance.now()) * INTEGER_SHARE;
    const settled = goal.settle(STEPS.z3Integers, await solveIntegers(integers, { deadline, slice, signal }));
    if (settled || signal.aborted) return settled;
  }
  onProgress?.(STEPS.z3Bits);
  return goal.settle(STEPS.z3Bits, await solveBitVectors(goal.conditions, { deadline, signal }));
}

async function byOwnProcedures(
  goal: Goal,
  { deadline, hunt }: RaceOptions,
  signal: AbortSignal,
): Promise<Settled | undefined> {
  const cases = new CaseAnalysis(goal);
  for (let effort = TURN; ; effort += TURN) {
    await setImmediate();
    if (signal.aborted || performance.now() >= deadline) return undefined;
    const began = performance.now();
    const settled = goal.timed(
      () =>
        goal.bySat(2 * effort) ??
        goal.byBdd('significance', effort / 2) ??
        goal.byBdd('use', effort / 2) ??
        cases.advance(Number.POSITIVE_INFINITY, 2 * performance.now() - began + LEAST_CASE_MS) ??
        hunt(),
    );
    if (settled) return settled;
  }
}

export async function race(goal: Goal, options: RaceOptions): Promise<Settled | undefined> {
  if (performance.now() >= options.deadline) return undefined;
  const stop = new AbortController();
  const results = await Promise.all(
    [byZ3, byOwnProcedures].map(async (entrant) => {
      const settled = await entrant(goal, options, stop.signal);
      if (settled) stop.abort();
      return settled;
    }),
  ).finally(() => stop.abort());
  return results.find((settled) => settled?.kind === 'found') ?? results.find(Boolean);
}
