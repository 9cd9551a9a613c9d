import type { Slot } from '../../core/slots.js';
import type { StateSpec } from '../../dsl/model.js';
import { type Executed, execute } from '../../emulator/execute.js';
import type { Run } from '../../emulator/run.js';
import { outcomeWithSignals } from '../../prover/contract/red-zone.js';
import type { Placed } from '../buffers/buffer.js';
import { frameOf, guardOf } from '../buffers/guard.js';
import { withExit } from '../calls/exit.js';
import { refusalError, requireRunnable } from '../explain/ending.js';
import { historyOf } from '../explain/trace.js';
import type { Settings } from '../options.js';
import { type Pins, resolveGiven } from '../side/given.js';
import type { Subject } from '../side/subject.js';
import { startState } from './start.js';

export interface Prepared {
  pins: Pins;
  buffers: Placed[];
  run: Run;
}

export function prepareRun(subject: Subject, given: StateSpec, steps: number, deadline: number): Prepared {
  const pins = resolveGiven(given, subject);
  const { start, buffers } = startState(subject, pins);
  const guard = subject.buffers && guardOf(subject, buffers, start);
  return { pins, buffers, run: { program: subject.program, start, steps, deadline, guard } };
}

/** Throws an `InputError` if nothing can run the code. `observed` is as for `execute`. */
export async function executeRun(
  subject: Subject,
  run: Run,
  settings: Settings,
  observed: readonly Slot[],
): Promise<Executed> {
  const executed = await execute(run, settings.engine, observed);
  if ('refused' in executed) throw refusalError(subject, executed);
  const frame = subject.buffers && frameOf(subject);
  const interrupted = frame && outcomeWithSignals(run, frame.redZone);
  const outcome = interrupted ?? (await withExit(subject, executed.outcome));
  requireRunnable(subject, outcome.ending, () => historyOf(run)?.last);
  return { ...executed, outcome };
}
