import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { endsLikeAProgram } from '../../core/callee.js';
import type { Program } from '../../core/program.js';
import type { Slot } from '../../core/slots.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { EngineChoice, Executed } from '../../emulator/execute.js';
import type { Ending, EngineName, Outcome, Run, Seen } from '../../emulator/run.js';
import { callerFor, executeWithCalls } from '../calls/execute.js';
import { type Caller, partingOf } from '../calls/replay.js';
import type { Claim, Counterexample, Input } from '../claim.js';
import { enterContract } from '../contract/placed.js';
import { outcomeWithSignals } from '../contract/red-zone.js';
import { samenessOfNumbers } from '../same-pointers.js';
import { anyContains, externalPages } from '../symbolic/address-space.js';
import { differingBytes } from './differing-bytes.js';
import { argumentsOf, type Loaded, loadInput } from './load-input.js';

export interface ReplayOptions extends Pick<Run, 'steps' | 'deadline'> {
  engine: EngineChoice;
  observed?: readonly Slot[];
  /** By side, to be added to. */
  seen?: readonly Seen[];
}

export type Replayed =
  | { kind: 'agrees'; engine: EngineName }
  /** Without `certain`, all that is known is that the outcome depends on an undefined value. */
  | { kind: 'differs'; certain: boolean; counterexample: Counterexample }
  /** One side ran out of steps, and unless there is a contract the other did not. */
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
  const isCutShort = endings.some(
    (ending, side) => ending.kind === 'exit' && (claim.frames?.[side] || !endsLikeAProgram({ name: ending.callee })),
  );
  if (isCutShort && endings.length === 1) return { differs: ['calls'], differingBytes: [], certain: true };
  if (first || isCutShort) return undefined;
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
  // Code that has been moved has other addresses.
  const seen = [...input.shifts.keys()].some(({ kind }) => kind === 'program') ? undefined : options.seen;
  const prepare = (): void => {
    for (const [side, { state, withLabels }] of sides.entries()) claim.sides[side].prepare(withLabels(state), args);
  };
  prepare();
  const guards = claim.buffers ? enterContract(claim, input, sides, prepare) : [];
  if (!guards) return { kind: 'inconclusive' };
  const runs = sides.map(
    ({ program, state }, side): Run => ({
      program,
      start: state,
      steps,
      deadline,
      guard: guards[side],
      seen: seen?.[side],
    }),
  );
  const starts = runs.map(({ start }) => start);
  if (claim.assume(starts, args).known !== 1n) return { kind: 'inconclusive' };

  const callers = runs.map((run, side) => callerFor(claim, input, side, run));
  const executed: Executed[] = [];
  for (const [side, run] of runs.entries()) {
    const result = await executeWithCalls(run, callers[side], engine, observed);
    if ('refused' in result)
      return { kind: 'engines-disagree', message: result.refused.replace(/^a bug in asmspec: /, '') };
    if (isUnrunnable(result.outcome.ending, run.program)) return { kind: 'unrunnable', side, outcome: result.outcome };
    const frame = claim.buffers && claim.frames?.[side];
    const interrupted = frame && outcomeWithSignals(run, frame.redZone);
    executed.push(interrupted ? { engine: 'builtin', outcome: interrupted } : result);
  }
  const judged = judge(claim, input, sides, runs, executed, callers);
  // The CPU can show a difference in code that has no semantics, but that it shows none says nothing of other inputs.
  const side = executed.findIndex(({ untrackedFrom }) => untrackedFrom !== undefined);
  if (side < 0 || judged.kind === 'differs') return judged;
  return { kind: 'unrunnable', side, outcome: runBuiltin(runs[side]) };
}

function judge(
  claim: Claim,
  input: Input,
  sides: Loaded[],
  runs: Run[],
  executed: readonly Executed[],
  callers: Caller[],
): Replayed {
  const args = argumentsOf(claim, input);
  const endings = executed.map(({ outcome }) => outcome.ending);
  const replays = executed.map(({ outcome, engine: name }, side) => ({ run: runs[side], outcome, engine: name }));
  const broken = claim.buffers && endings.find(({ kind }) => kind === 'breach' || kind === 'fault');
  if (broken) {
    const differs = [broken.kind === 'breach' ? 'contract' : 'fault'];
    return { kind: 'differs', certain: true, counterexample: { input, replays, differs, differingBytes: [] } };
  }
  if (endings.some((ending) => missedMemory(ending) && !leftTheCode(ending))) return { kind: 'unmapped' };
  const made = callers.map((caller) => caller.made);
  const hasCalls = made.some(({ length }) => length > 0);
  const unending = endings.flatMap(({ kind }, side) => (kind === 'out-of-steps' ? side : []));
  if ((unending.length === 2 && !claim.buffers) || endings.some(({ kind }) => kind === 'out-of-time'))
    return { kind: 'inconclusive' };
  if (unending.length > 0) {
    const counterexample = { input, replays, differs: ['termination'], differingBytes: [] };
    return { kind: 'unending', side: unending[0], counterexample };
  }
  const approximated = executed.find(({ cpuSpecific }) => cpuSpecific)?.cpuSpecific?.instruction.mnemonic;
  // A run that has come to an undefined branch may have calls still to make.
  const parting = hasCalls
    ? partingOf(callers, samenessOfNumbers(runs.map(({ program }) => program)), claim.memory !== undefined)
    : undefined;
  const calls = hasCalls ? { made, parting } : undefined;
  if (parting && (parting.what !== 'callee' || endings.every(({ kind }) => kind !== 'undefined'))) {
    if (approximated) return { kind: 'cpu-specific', mnemonic: approximated };
    return {
      kind: 'differs',
      certain: parting.certain,
      counterexample: { input, replays, differs: ['calls'], differingBytes: [], calls },
    };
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
  if (approximated && ((hasCalls && difference) || others.some((other) => !other !== !difference))) {
    return { kind: 'cpu-specific', mnemonic: approximated };
  }
  if (!difference)
    return { kind: 'agrees', engine: (executed.find((e) => e.engine !== 'builtin') ?? executed[0]).engine };
  const { certain, ...how } = difference;
  return { kind: 'differs', certain, counterexample: { input, replays, ...how, calls } };
}
