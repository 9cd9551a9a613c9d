import type { Attempt } from './attempt.js';
import type { ProofOptions, ProofResult } from './claim.js';
import type { Obligations } from './obligations.js';
import { describeObstacle } from './obstacle.js';
import { confirm } from './replay/confirm.js';
import type { Replayed } from './replay/replay.js';
import type { Answer } from './symbolic/oracle.js';
import type { Term } from './terms/index.js';

/** Enough to show a loop that is known to be stuck, and to let the other side finish. */
const STEPS_FOR_A_STUCK_LOOP = 200_000;

/** Why a claim was neither shown nor broken. With `blocked`, neither sampling nor more time can make it pass. */
export interface Doubt {
  reason: string;
  advice: string;
  tried?: string[];
  /** How many inputs that met `assume` were tried. */
  sampled?: number;
  blocked?: boolean;
}

export type Finding = { result: ProofResult } | { holds: string } | { doubt: Doubt };

/** How to look for an input: with a fixed small effort, or by all means until a deadline. */
export type Effort = 'quick' | number;

export const NARROW_THE_INPUTS = 'narrow the inputs with assume, or raise timeout';

export function blocked(reason: string, advice: string): { doubt: Doubt } {
  return { doubt: { reason, advice, blocked: true } };
}

export const POINTERS_INSIDE: { doubt: Doubt } = blocked(
  'assume holds only for pointers into the stack or the code, and proofs keep pointers out of those',
  'set the pointer with given instead',
);

export function dependsOnCpu(mnemonic: string): { doubt: Doubt } {
  return blocked(
    `the answer depends on the last bits of ${mnemonic}, on which CPUs differ`,
    'compare only the bits that every CPU agrees on, or use examples with a tolerance in ulps',
  );
}

/** The verdict that a run on an engine gives by itself. */
export function resultOf(replayed: Replayed | undefined, step: string): ProofResult | undefined {
  if (replayed?.kind === 'unrunnable') return { verdict: 'unrunnable', side: replayed.side, outcome: replayed.outcome };
  if (replayed?.kind === 'engines-disagree') return { verdict: 'bug', message: replayed.message };
  if (replayed?.kind !== 'differs' || !replayed.certain) return undefined;
  return { verdict: 'refuted', step, counterexample: replayed.counterexample };
}

function search({ world: { oracle } }: Attempt, condition: Term, effort: Effort): Answer | Promise<Answer> {
  return effort === 'quick' ? oracle.findQuickly(condition) : oracle.find(condition, effort);
}

function undecided(
  { claim }: Attempt,
  { tried, sampled, unreal, obstacle }: Extract<Answer, { kind: 'unknown' }>,
  counts: boolean = false,
): { doubt: Doubt } {
  const reason = unreal
    ? 'a result on which CPUs differ is treated as an unknown function, and the claim needs more than that'
    : (describeObstacle(obstacle, claim) ?? 'the solver ran out of time');
  return { doubt: { reason, advice: NARROW_THE_INPUTS, tried, sampled: counts ? sampled : 0 } };
}

/** Judges the claim for the inputs that stay within the loop bound. */
export async function check(
  attempt: Attempt,
  obligations: Obligations,
  effort: Effort,
  options: ProofOptions,
): Promise<Finding> {
  const { unrunnable, violation, lost, failures } = obligations;
  const stray = lost.reduce((any, { when }) => any.or(when), violation.like(0));
  let [step, doubt]: [string, Finding | undefined] = ['', undefined];
  for (const condition of new Set([unrunnable, violation, stray])) {
    if (condition.known === 0n && condition !== violation) continue;
    const answer = await search(attempt, condition, effort);
    if (answer.kind === 'none' && condition === violation) step = answer.step;
    if (answer.kind === 'unknown') doubt ??= undecided(attempt, answer, condition === violation);
    if (answer.kind !== 'found') continue;

    const { sample, replayed } = await confirm(attempt, condition, answer.sample, options);
    const result = resultOf(replayed, answer.step);
    if (result) return { result };
    if (condition === violation && replayed?.kind === 'differs') {
      // The solver chose undefined values that break the claim, and the replay shows that it does depend on them.
      const differs = failures.filter(({ when }) => sample.holds(when)).map(({ name }) => name);
      const counterexample = { ...replayed.counterexample };
      if (counterexample.differs.length === 0) counterexample.differs = differs;
      return { result: { verdict: 'refuted', step: answer.step, counterexample } };
    }
    const exit = lost.find(({ when }) => sample.holds(when));
    if (exit) return blocked(`for some inputs, ${exit.reason}`, 'keep those inputs out with assume');
    if (!replayed) {
      const advice = 'keep pointers canonical with assume, as in "rdi < 1 << 47"';
      return blocked('the only inputs found to break the claim use addresses that no CPU can map', advice);
    }
    if (replayed.kind === 'cpu-specific') return dependsOnCpu(replayed.mnemonic);
    const caveat = replayed.kind === 'agrees' ? attempt.world.caveatOn(condition) : undefined;
    if (caveat) return blocked(caveat.reason, caveat.advice);
    if (replayed.kind === 'agrees' && restsOnPlacement(attempt, condition)) {
      const reason =
        'the claim depends on where things are in memory, or on a long quantifier, in a way that no run showed';
      return blocked(reason, 'limit indexes and counts with assume, or compare less');
    }
    if (replayed.kind === 'agrees') {
      return {
        result: { verdict: 'bug', message: `the prover found a difference that ${replayed.engine} does not show` },
      };
    }
    return blocked('an input that breaks the claim could not be replayed to its end', 'raise steps or timeout');
  }
  return doubt ?? (await checkPointers(attempt, effort)) ?? { holds: step };
}

/** There the formula allows for more than can happen, so an input that meets it need not break the claim. */
function restsOnPlacement({ world: { anchors }, assumedFolds }: Attempt, condition: Term): boolean {
  return anchors.isPlaced(condition) || assumedFolds.length > 0;
}

/** Keeping pointers out of the stack and the code must leave some input. */
async function checkPointers(attempt: Attempt, effort: Effort): Promise<Finding | undefined> {
  const { footprint, oracle, terms } = attempt.world;
  if (footprint.apart().length === 0 || effort === 'quick') return undefined;
  const answer = await oracle.find(terms.constant(1, 1), effort, 'incidental');
  if (answer.kind === 'none' && (await oracle.satisfiableAnywhere(effort))) return POINTERS_INSIDE;
  return answer.kind === 'unknown' ? undecided(attempt, answer) : undefined;
}

/** Looks for an input on which one side provably never ends, and the other does. */
export async function checkTermination(
  attempt: Attempt,
  { endless }: Pick<Obligations, 'endless'>,
  effort: Effort,
  options: ProofOptions,
): Promise<ProofResult | undefined> {
  for (const [side, condition] of endless.entries()) {
    const answer = condition.known === 0n ? undefined : await search(attempt, condition, effort);
    if (answer?.kind !== 'found') continue;
    const steps = Math.min(options.steps, STEPS_FOR_A_STUCK_LOOP);
    const { replayed } = await confirm(attempt, condition, answer.sample, { ...options, steps });
    if (replayed?.kind === 'unending' && replayed.side === side) {
      return { verdict: 'refuted', step: 'a loop that cannot end', counterexample: replayed.counterexample };
    }
  }
  return undefined;
}
