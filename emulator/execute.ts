// Chooses engines. The built-in one always runs first, since only it can tell what is undefined and whether the run
// stays within what Unicorn gets right.
import { maskOf } from '../core/bits/operations.js';
import { FSW, MXCSR, SLOTS, type Slot, STS, X87_IN_USE } from '../core/slots.js';
import { readOnlyRanges } from './access.js';
import { copyUndefined, differingBits, disagreement } from './agreement.js';
import { runOnOtherCpus } from './cpu-variation.js';
import { decode, LONGEST_INSTRUCTION } from './decode.js';
import { type BuiltinOutcome, runBuiltin } from './engines/builtin/index.js';
import { mayOverrun } from './engines/unicorn/engine.js';
import { discardUnicorn, runUnicorn, unicornIsMeasured, unicornProblem } from './engines/unicorn/index.js';
import { prefetchUnicorn } from './engines/unicorn/library.js';
import { Vetting } from './engines/unicorn/vetting.js';
import { nameOfFeature } from './features.js';
import type { Instruction } from './instruction.js';
import type { Memory } from './memory.js';
import type { EngineName, Outcome, Refusal, Run } from './run.js';
import { flagsAtRisk } from './undefined-flags.js';
import { differsByVendor } from './vendors.js';

export type { Refusal };
export type EngineChoice = EngineName | 'auto' | 'all';

export interface Executed {
  engine: EngineName;
  /** Under `all`: every engine that ran, and so agreed. */
  engines?: EngineName[];
  /** Bits that the architecture leaves undefined are marked so, whichever engine ran. */
  outcome: Outcome;
  /** When the run used a result on which CPUs differ: the first such instruction, and how other CPUs may end. */
  cpuSpecific?: { instruction: Instruction; alternatives: Outcome[] };
  /** The native engine ran an instruction that has no semantics, at this address. So nothing is marked undefined. */
  untrackedFrom?: bigint;
}

const X87_STATUS_BUT_TOP = 0xc7ffn;
const MXCSR_FLAGS = 0x3fn;
const MANY_PAGES = 256;
const TOO_LONG: Refusal = { refused: 'Unicorn ran out of time; raise "timeout" if the run is meant to be this long' };

function disagreeing(engine: EngineName, about: string): Refusal {
  return { refused: `a bug in asmspec: the builtin and ${engine} engines disagree on ${about}`, disagreement: true };
}

/** Of much memory, only what the code has written: the rest must cost nothing. */
function pagesToCompare(start: Memory, { pages }: Memory): number[] {
  const all = [...pages.keys()];
  return all.length <= MANY_PAGES ? all : all.filter((number) => pages.get(number) !== start.pages.get(number));
}

/** Nothing if Unicorn ran the code and ended as the built-in engine did. */
function confirmOnUnicorn(
  run: Run,
  reference: BuiltinOutcome,
  vetting: Vetting,
  observed: readonly Slot[],
  isAskedFor: boolean,
): Refusal | undefined {
  const problem = vetting.conclude(reference.ending, reference.state) ?? unicornProblem();
  if (problem) return typeof problem === 'string' ? { refused: problem } : problem;
  const { state } = reference;
  // Unicorn counts one round more in each `rep` than we do.
  const steps = 2 * reference.steps;
  const isLong = mayOverrun(steps, run.deadline);
  if (isLong && !isAskedFor) return TOO_LONG;
  const outcome = runUnicorn({ ...run, steps }, pagesToCompare(run.start.memory, state.memory));
  if (isLong && performance.now() >= run.deadline) {
    discardUnicorn(run.program.mode);
    return TOO_LONG;
  }
  const blindBits = (slot: Slot): bigint => {
    if (STS.includes(slot)) return state.get(X87_IN_USE).bit(STS.indexOf(slot)).known === 1n ? 0n : maskOf(80);
    return slot === FSW ? X87_STATUS_BUT_TOP : slot === MXCSR ? MXCSR_FLAGS : 0n;
  };
  const about = disagreement(reference, outcome, { blindBits });
  if (about) {
    discardUnicorn(run.program.mode);
    if (unicornIsMeasured()) return disagreeing('unicorn', about);
    return {
      refused: `this version of Unicorn has not been measured, and the builtin engine disagrees with it on ${about}`,
    };
  }
  const missed = observed.find((slot) => differingBits(state, outcome.state, slot) !== 0n);
  return (
    missed && {
      refused: `Unicorn is not trusted with ${missed.name}: it does not keep floating-point status as a CPU does`,
    }
  );
}

async function runOnHost(run: Run, reached: readonly Instruction[]): Promise<Outcome | Refusal> {
  const { missingFeatures, nativeProblem, runNative } = await import('./engines/native/index.js');
  const lacking = (instruction: Instruction | undefined): Refusal | undefined => {
    const [feature] = missingFeatures(instruction?.features ?? []);
    return feature
      ? {
          refused: `this CPU lacks ${nameOfFeature(feature)}, which ${instruction?.mnemonic} needs`,
          address: instruction?.address,
        }
      : undefined;
  };
  const problem = nativeProblem(run.program.mode);
  const refusal = problem ? { refused: problem } : reached.map(lacking).find(Boolean);
  if (refusal) return refusal;
  const [result] = await runNative([run]);
  if ('refused' in result || result.ending.kind !== 'fault' || result.ending.fault !== 'UD') return result;
  const { address } = result.ending;
  return (
    lacking(decode(result.state.memory.readBytes(address, LONGEST_INSTRUCTION), address, run.program.mode)) ?? result
  );
}

/** The CPU protects whole pages, so the engine leaves them writable. */
function changedReadOnly({ program, start }: Run, { state }: Outcome): boolean {
  return readOnlyRanges(program).some((range) => {
    const [before, after] = [start, state].map(({ memory }) =>
      memory.readBytes(range.start, Number(range.end - range.start)),
    );
    return Buffer.compare(before, after) !== 0;
  });
}

/** For a run that reached, at `address`, an instruction without semantics. */
async function runUntracked(
  run: Run,
  address: bigint,
  reached: readonly Instruction[],
  observed: readonly Slot[],
): Promise<Executed | Refusal> {
  if (run.guard) return { refused: 'bounds cannot be checked past an instruction without semantics', address };
  // Asking for every slot is `asmspec run`, which shows values and passes nothing.
  const doubtful = observed === SLOTS ? undefined : flagsAtRisk(run).find((flag) => observed.includes(flag));
  if (doubtful) {
    const refused = `${doubtful.name} may be undefined here, and that cannot be tracked past an instruction without semantics`;
    return { refused, address };
  }
  const outcome = await runOnHost(run, reached);
  if ('refused' in outcome) return outcome;
  if (changedReadOnly(run, outcome))
    return { refused: 'the code stores to read-only memory after this point', address };
  return { engine: 'native', outcome, untrackedFrom: address };
}

/** `observed` lists the slots that the caller will look at, since Unicorn may be right about only some. */
export async function execute(
  run: Run,
  choice: EngineChoice,
  observed: readonly Slot[] = [],
): Promise<Executed | Refusal> {
  const vetting = choice === 'builtin' || choice === 'native' ? undefined : new Vetting(run);
  if (vetting) prefetchUnicorn();
  const reached: Instruction[] = [];
  const reference = runBuiltin(run, {
    watch(instruction): ReturnType<Vetting['watch']> {
      reached.push(instruction);
      return vetting?.watch(instruction);
    },
    onStore: (address, value) => vetting?.onStore(address, value),
  });
  const { ending, approximated } = reference;
  const cpuSpecific = approximated && { instruction: approximated, alternatives: runOnOtherCpus(run) };
  const builtin: Executed = { engine: 'builtin', outcome: reference, cpuSpecific };

  if (choice === 'native' && ending.kind === 'unsupported') return runUntracked(run, ending.address, reached, observed);
  // No other engine could make a pass of a run that was cut short.
  if (ending.kind !== 'return' && ending.kind !== 'halt' && ending.kind !== 'fault') return builtin;

  const engines: EngineName[] = ['builtin'];
  if (vetting) {
    const refusal = confirmOnUnicorn(run, reference, vetting, observed, choice === 'unicorn');
    if (refusal && (choice === 'unicorn' || refusal.disagreement)) return refusal;
    if (!refusal) engines.push('unicorn');
  }
  if (choice !== 'native' && choice !== 'all') return { ...builtin, engine: engines[engines.length - 1] };

  const { memory } = run.start;
  const cpuCannotJudge =
    (ending.kind === 'fault' && ending.readOnly) ||
    (choice === 'all' &&
      reached.some((each) => differsByVendor(each, memory.readBytes(each.address, each.length), run.program.mode)));
  if (cpuCannotJudge) return choice === 'all' ? { ...builtin, engines } : builtin;

  const outcome = await runOnHost(run, reached);
  if (choice === 'native') {
    if ('refused' in outcome) return outcome;
    copyUndefined(reference.state, outcome.state);
    return { engine: 'native', outcome, cpuSpecific };
  }
  if ('refused' in outcome) return { ...builtin, engines };
  const about = disagreement(reference, outcome, { alternatives: cpuSpecific?.alternatives });
  return about ? disagreeing('native', about) : { ...builtin, engines: [...engines, 'native'] };
}
