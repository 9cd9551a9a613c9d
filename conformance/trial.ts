// Runs cases on two engines and judges the results.
import type { Mode } from '../core/source.js';
import { type BuiltinOutcome, runBuiltin } from '../emulator/engines/builtin/index.js';
import { nativeProblem, runNative } from '../emulator/engines/native/index.js';
import { runUnicorn, unicornProblem } from '../emulator/engines/unicorn/index.js';
import { execute } from '../emulator/execute.js';
import type { Instruction } from '../emulator/instruction.js';
import type { Outcome } from '../emulator/run.js';
import type { Case } from './cases.js';
import { type Difference, differences, type Latitude } from './compare.js';
import { compiledDifferences } from './compiled.js';
import { excuseFor, hostVendor } from './exceptions.js';

/** `trusted` is Unicorn as users get it, refusing what it would get wrong. `unicorn` is the bare library. */
export const ENGINES = ['builtin', 'trusted', 'unicorn'] as const;

export interface Pairing {
  engine: (typeof ENGINES)[number];
  /** In 64-bit mode the engine is held to the CPU. In 32-bit mode the built-in engine is held to Unicorn. */
  mode: Mode;
  /** One case in this many is compiled too, which takes far longer than running it. */
  compileEvery?: number;
}

export type Verdict = { model?: BuiltinOutcome } & (
  | { kind: 'agreed' }
  | { kind: 'declined' | 'excused'; reason: string }
  | { kind: 'differed'; found: Difference[] }
);

export function namesOf({ engine, mode }: Pairing): [string, string] {
  return mode === 64 ? ['cpu', engine] : ['unicorn', 'builtin'];
}

/** Where these keep AVX-512's state is CPU-specific, so they are held to the host's own layout. */
function usesLayout(instructions: readonly Instruction[]): boolean {
  return instructions.some(({ mnemonic }) => /^x(save|rstor)/.test(mnemonic));
}

function model({ run, instructions }: Case): Verdict {
  try {
    const outcome = runBuiltin(run, {
      lean: usesLayout(instructions) ? () => BigInt(hostVendor() === 'Intel') : undefined,
    });
    const { ending } = outcome;
    if (ending.kind === 'unsupported') return { kind: 'declined', reason: ending.reason };
    if (ending.kind === 'undefined') return { kind: 'declined', reason: `an undefined value decides ${ending.use}` };
    return { kind: 'agreed', model: outcome };
  } catch (error) {
    const actual = `threw ${(error as Error).stack?.split('\n', 4).join('\n')}`;
    return { kind: 'differed', found: [{ where: 'ending', expected: 'not run', actual }] };
  }
}

function latitudeOf({ run, instructions }: Case, model: BuiltinOutcome): Latitude {
  if (!model.approximated || usesLayout(instructions)) return { model };
  return {
    model,
    bounds: [runBuiltin(run, { lean: ({ low }) => low }), runBuiltin(run, { lean: ({ high }) => high })],
  };
}

/** Users are refused these on Unicorn, but it is their only reference. It has no segment bases in 32-bit mode. */
function needsBareUnicorn({ mnemonic, operands }: Instruction): boolean {
  const usesBase = operands.some((operand) => operand.kind === 'memory' && /[fg]s/.test(operand.segment));
  return (mnemonic === 'bound' || mnemonic === 'into') && !usesBase;
}

export function involvesUnicorn({ engine, mode }: Pairing): boolean {
  return engine !== 'builtin' || mode === 32;
}

/** Why the pairing cannot be tried on this machine, if it cannot. */
export function pairingProblem(pairing: Pairing): string | undefined {
  return (
    (pairing.mode === 64 ? nativeProblem(64) : undefined) ?? (involvesUnicorn(pairing) ? unicornProblem() : undefined)
  );
}

/** What the engine under test makes of a case, or else the verdict that settles it without the CPU. */
async function subjectOf(tried: Case, outcome: BuiltinOutcome, pairing: Pairing): Promise<Outcome | Verdict> {
  const { engine, mode } = pairing;
  if (!involvesUnicorn(pairing)) return outcome;
  if (engine === 'unicorn' || (mode === 32 && needsBareUnicorn(tried.instructions[0]))) {
    const bare = runUnicorn(tried.run, [...outcome.state.memory.pages.keys()]);
    // Unicorn gives the address after a trap.
    if (bare.ending.kind === 'fault' && bare.ending.fault === 'OF') bare.ending.address = tried.instructions[0].address;
    return mode === 64 ? bare : judge(tried, bare, outcome, latitudeOf(tried, outcome));
  }
  const result = await execute(tried.run, 'unicorn');
  if (!('refused' in result)) return mode === 64 ? result.outcome : { kind: 'agreed' };
  if (!result.disagreement) return { kind: 'declined', reason: result.refused };
  return { kind: 'differed', found: [{ where: 'trust', expected: 'not asked', actual: result.refused }] };
}

export async function tryCases(cases: readonly Case[], pairing: Pairing): Promise<Verdict[]> {
  const verdicts = cases.map(model);
  const pending: { index: number; outcome: BuiltinOutcome; subject: Outcome }[] = [];
  for (const [index, { model: outcome }] of verdicts.entries()) {
    if (!outcome) continue;
    const { run, instructions } = cases[index];
    const compiles = pairing.compileEvery && index % pairing.compileEvery === 0 && !usesLayout(instructions);
    const found = compiles ? compiledDifferences(run, outcome) : [];
    const subject: Outcome | Verdict =
      found.length > 0 ? { kind: 'differed', found } : await subjectOf(cases[index], outcome, pairing);
    if ('kind' in subject) verdicts[index] = { ...subject, model: outcome };
    else pending.push({ index, outcome, subject });
  }
  const truths = await runNative(pending.map(({ index }) => cases[index].run));
  pending.forEach(({ index, outcome, subject }, i) => {
    const [tried, truth] = [cases[index], truths[i]];
    const verdict: Verdict =
      'refused' in truth
        ? { kind: 'declined', reason: truth.refused }
        : judge(tried, truth, subject, latitudeOf(tried, outcome));
    verdicts[index] = { ...verdict, model: outcome };
  });
  return verdicts;
}

function judge(tried: Case, host: Outcome, ours: Outcome, latitude: Latitude): Verdict {
  const found = differences(host, ours, latitude);
  if (found.length === 0) return { kind: 'agreed' };
  // An exception is about the instruction at which one of the two stopped.
  const stops = [host.ending.address, ours.ending.address];
  const { instructions, forms } = tried;
  const index = instructions.length === 1 ? 0 : instructions.findIndex(({ address }) => stops.includes(address));
  const reason = index >= 0 && excuseFor(forms[index].form, { instruction: instructions[index], host, ours, found });
  return reason ? { kind: 'excused', reason } : { kind: 'differed', found };
}
