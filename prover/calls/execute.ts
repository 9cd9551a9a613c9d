import type { Slot } from '../../core/slots.js';
import { type EngineChoice, type Executed, execute } from '../../emulator/execute.js';
import type { Refusal, Run } from '../../emulator/run.js';
import type { Claim, Input } from '../claim.js';
import { layoutOf } from '../layout/blocks.js';
import { Caller } from './replay.js';

export function callerFor(
  claim: Claim,
  { shifts, answers = [] }: Input,
  side: number,
  { program, start }: Pick<Run, 'program' | 'start'>,
): Caller {
  const callees = [...(claim.sides[side].callees ?? [])].map(
    ([at, callee]) => [layoutOf(claim).place(side, at, shifts), callee] as const,
  );
  return new Caller(program, start, new Map(callees), answers, side);
}

/** Runs a side to its end, answering its calls. Only the built-in engine can go on from the undefined values that they leave. */
export async function executeWithCalls(
  run: Run,
  caller: Caller,
  engine: EngineChoice,
  observed?: readonly Slot[],
): Promise<Executed | Refusal> {
  let result = await execute(run, engine, observed);
  // An engine that declines a run leaves it to ours.
  if ('refused' in result && !result.disagreement) result = await execute(run, 'builtin');
  for (let cpuSpecific: Executed['cpuSpecific']; !('refused' in result); ) {
    const { ending, state } = result.outcome;
    const callee = caller.calleeAt(ending, state);
    if (!callee && caller.made.length === 0) break;
    // How other CPUs would have gone on from a call is not known.
    cpuSpecific ??= result.cpuSpecific && { ...result.cpuSpecific, alternatives: [] };
    const start = state.copy();
    const entry = callee && caller.call(callee, start);
    if (entry === undefined) {
      const { address } = ending;
      const last = !callee
        ? ending
        : caller.isLost
          ? ({ kind: 'out-of-time', address } as const)
          : ({ kind: 'exit', address, callee: callee.name } as const);
      return { ...result, outcome: { ending: last, state }, cpuSpecific };
    }
    result = await execute({ ...run, program: { ...run.program, entry }, start }, 'builtin');
  }
  return result;
}
