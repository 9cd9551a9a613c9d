import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import type { Program } from '../../core/program.js';
import type { Slot } from '../../core/slots.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import { type EngineChoice, type Executed, execute } from '../../emulator/execute.js';
import type { Ending, EngineName, Outcome, Run } from '../../emulator/run.js';
import type { Claim, Counterexample, Input } from '../claim.js';
import { samenessOfNumbers } from '../same-pointers.js';
import { anyContains, externalPages } from '../symbolic/address-space.js';
import { differingBytes } from './differing-bytes.js';
import { argumentsOf, type Loaded, loadInput } from './load-input.js';

export interface ReplayOptions extends Pick<Run, 'steps' | 'deadline'> {
  engine: EngineChoice;
  observed?: readonly Slot[];
}

export type Replayed =
  | { kind: 'agrees'; engine: EngineName }
  /** Without `certain`, all that is known is that the outcome depends on an undefined value. */
  | { kind: 'differs'; certain: boolean; counterexample: Counterexample }
  /** One side ran out of steps and the other, if there is one, did not. */
  | { kind: 'unending'; side: number; counterexample: Counterexample }
  /** The claim fails on some CPUs and holds on others. */
  | { kind: 'cpu-specific'; mnemonic: string }
  | { kind: 'unrunnable'; side: number; outcome: Outcome }
  | { kind: 'engines-disagree'; message: string }
  /** A load or a store found no memory. */
  | { kind: 'unmapped' }
  /** The input does not meet `assume`, or the runs did not end. */
  | { kind: 'inconclusive' };

type Difference = Pick<Counterexample, 'differs' | 'differingBytes'> & { certain: boolean };

function isUnrunnable(ending: Ending, program: Program): boolean {
  if (ending.kind === 'halt') return program.externals.has(ending.address);
  if (ending.kind !== 'fault') return ending.kind === 'system-call' || ending.kind === 'unsupported';
  return ending.accessed !== undefined && anyContains(externalPages(program), ending.accessed);
}

function missedMemory(ending: Ending): boolean {
  return ending.kind === 'fault' && ending.fault === 'PF' && !ending.readOnly;
}

function leftTheCode(ending: Ending): boolean {
  return ending.kind === 'fault' && ending.accessed === ending.address;
}

function differenceOf(claim: Claim, args: readonly Bits[], runs: Run[], outcomes: Outcome[]): Difference | undefined {
  const endings = outcomes.map(({ ending }) => ending);
  if (endings.some(({ kind }) => kind === 'undefined')) return { differs: [], differingBytes: [], certain: false };
  const [first, second] = endings.map((ending) => (ending.kind === 'fault' ? ending.fault : undefined));
  if (first !== second) return { differs: ['fault'], differingBytes: [], certain: true };
  if (first) return undefined;
  const sides = runs.map(({ program, start }, i) => ({
    program,
    start,
    end: outcomes[i].state,
    returned: constant(1, Number(endings[i].kind === 'return')),
  }));
  const same = samenessOfNumbers(runs.map(({ program }) => program));
  const bytes =
    claim.memory && sides.length === 2 ? differingBytes(sides, claim.memory.scratch, same) : new Map<bigint, Bits>();
  const failing = claim.conditions(sides, args, same).filter(({ holds }) => holds.known !== 1n);
  if (failing.length === 0 && bytes.size === 0) return undefined;
  return {
    differs: [...failing.map(({ name }) => name), ...(bytes.size > 0 ? ['memory'] : [])],
    differingBytes: [...bytes.keys()].sort((a, b) => Number(a - b)),
    certain: [...failing.map(({ holds }) => holds), ...bytes.values()].some(({ known }) => known === 0n),
  };
}

/** Runs every side on one input, and judges the claim by its own functions. */
export async function replay(claim: Claim, input: Input, options: ReplayOptions): Promise<Replayed> {
  const { steps, deadline, engine, observed } = options;
  const args = argumentsOf(claim, input);
  const sides = loadInput(claim, input);
  if (!sides) return { kind: 'inconclusive' };
  const runs = sides.map(({ program, state, withLabels }, side): Run => {
    claim.sides[side].prepare(withLabels(state), args);
    return { program, start: state, steps, deadline };
  });
  const starts = runs.map(({ start }) => start);
  if (claim.assume(starts, args).known !== 1n) return { kind: 'inconclusive' };

  const executed: Executed[] = [];
  for (const [side, run] of runs.entries()) {
    let result = await execute(run, engine, observed);
    // An engine that declines a run leaves it to ours.
    if ('refused' in result && !result.disagreement) result = await execute(run, 'builtin');
    if ('refused' in result)
      return { kind: 'engines-disagree', message: result.refused.replace(/^a bug in asmspec: /, '') };
    if (isUnrunnable(result.outcome.ending, run.program)) return { kind: 'unrunnable', side, outcome: result.outcome };
    executed.push(result);
  }
  const judged = judge(claim, input, sides, runs, executed);
  // The CPU can show a difference in code that has no semantics, but that it shows none says nothing of other inputs.
  const side = executed.findIndex(({ untrackedFrom }) => untrackedFrom !== undefined);
  if (side < 0 || judged.kind === 'differs') return judged;
  return { kind: 'unrunnable', side, outcome: runBuiltin(runs[side]) };
}

function judge(claim: Claim, input: Input, sides: Loaded[], runs: Run[], executed: readonly Executed[]): Replayed {
  const args = argumentsOf(claim, input);
  const endings = executed.map(({ outcome }) => outcome.ending);
  const replays = executed.map(({ outcome, engine: name }, side) => ({ run: runs[side], outcome, engine: name }));
  if (endings.some((ending) => missedMemory(ending) && !leftTheCode(ending))) return { kind: 'unmapped' };
  const unending = endings.flatMap(({ kind }, side) => (kind === 'out-of-steps' ? side : []));
  if (unending.length === 2 || endings.some(({ kind }) => kind === 'out-of-time')) return { kind: 'inconclusive' };
  if (unending.length === 1) {
    const counterexample = { input, replays, differs: ['termination'], differingBytes: [] };
    return { kind: 'unending', side: unending[0], counterexample };
  }
  // Two jumps out of the code look alike, but say nothing about what would have been run there.
  if (endings.length === 2 && endings.every(missedMemory)) {
    return { kind: 'inconclusive' };
  }

  // One CPU runs both sides, so they lean the same way.
  const leanings = Math.max(...executed.map(({ cpuSpecific }) => cpuSpecific?.alternatives.length ?? 0));
  const [difference, ...others] = Array.from({ length: leanings + 1 }, (_, leaning) => {
    const outcomes = executed.map(({ outcome, cpuSpecific }) => cpuSpecific?.alternatives[leaning - 1] ?? outcome);
    for (const [side, { state }] of outcomes.entries()) sides[side].withLabels(state);
    return differenceOf(claim, args, runs, outcomes);
  });
  if (others.some((other) => !other !== !difference)) {
    const { mnemonic } = executed.flatMap(({ cpuSpecific }) => cpuSpecific?.instruction ?? [])[0];
    return { kind: 'cpu-specific', mnemonic };
  }
  if (!difference)
    return { kind: 'agrees', engine: (executed.find((e) => e.engine !== 'builtin') ?? executed[0]).engine };
  const { certain, ...how } = difference;
  return { kind: 'differs', certain, counterexample: { input, replays, ...how } };
}
