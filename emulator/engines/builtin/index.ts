import { RSP } from '../../../core/slots.js';
import type { Instruction } from '../../instruction.js';
import { addressOfPage } from '../../memory.js';
import type { Ending, Outcome, Run } from '../../run.js';
import { sharedArena } from './compiler/arena.js';
import { type BuiltinOptions, Processor } from './processor.js';

export type { BuiltinOptions };

export interface BuiltinOutcome extends Outcome {
  /** The first instruction whose result differs between CPUs. */
  approximated: Instruction | undefined;
  /** Instructions executed. */
  steps: number;
  /** How many of them were compiled. */
  compiledSteps: number;
}

function complete(processor: Processor, { program, steps, deadline, seen }: Run): BuiltinOutcome {
  const { state } = processor.m;
  let ending: Ending;
  processor.isCovering = seen !== undefined;
  try {
    ending = processor.run(steps, deadline);
  } finally {
    processor.accelerator?.close();
  }
  if (seen) processor.code.recordIn(seen);
  if (ending.kind === 'return') state.set(RSP, state.get(RSP).sub(program.mode / 8));
  const compiledSteps = processor.accelerator?.steps ?? 0;
  return { ending, state, approximated: processor.m.approximated, steps: processor.steps, compiledSteps };
}

/** Runs our own semantics on numbers, tracking which bits are undefined. */
export function runBuiltin(run: Run, options: BuiltinOptions = {}): BuiltinOutcome {
  return complete(new Processor(run.program, run.start.copy(), run.guard, options), run);
}

/** The same, with all that can be compiled being so from the first instruction on. It is for testing the compiler. */
export function runCompiled(run: Run): BuiltinOutcome {
  const { program, start, guard } = run;
  const scout = new Processor(program, start.copy(), guard, {});
  const touched = complete(scout, run).state.memory.pages.keys();
  const processor = new Processor(program, start.copy(), guard, {}, scout.rewroteCode ? undefined : scout.code);
  const arena = sharedArena();
  const accelerator = processor.accelerate(arena);
  accelerator.open();
  for (const number of touched) arena.touch(addressOfPage(number));
  accelerator.review(Number.POSITIVE_INFINITY, 1);
  return complete(processor, run);
}
