import type { Slot } from '../../core/slots.js';
import type { StateSpec } from '../../dsl/model.js';
import { type Executed, execute } from '../../emulator/execute.js';
import type { Run } from '../../emulator/run.js';
import { refusalError, requireRunnable } from '../explain/ending.js';
import { historyOf } from '../explain/trace.js';
import type { Settings } from '../options.js';
import { type Pins, resolveGiven } from '../side/given.js';
import type { Subject } from '../side/subject.js';
import { startState } from './start.js';

export function prepareRun(
  subject: Subject,
  given: StateSpec,
  steps: number,
  deadline: number,
): { pins: Pins; run: Run } {
  const pins = resolveGiven(given, subject);
  return { pins, run: { program: subject.program, start: startState(subject, pins), steps, deadline } };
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
  requireRunnable(subject, executed.outcome.ending, () => historyOf(run)?.last);
  return executed;
}
