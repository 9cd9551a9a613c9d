// The one thing that makes a deadline hold. V8 itself stops the work, so no step has to remember to look at the clock.
import { createContext, Script } from 'node:vm';
import type { Terms } from './terms.js';

/** Lets work that does watch the clock end by itself, and keep what it has found. */
const GRACE_MS = 50;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class OutOfTime extends Error {}

let caller: { script: Script; context: { work?: () => unknown } } | undefined;

/**
 * Runs synchronous `work`, or throws `OutOfTime` soon after `deadline`, which is on the clock of `performance.now()`.
 * Work that is stopped runs no `finally`, so whatever it was changing must be thrown away, apart from `terms`.
 */
export function beforeDeadline<T>(terms: Terms, deadline: number, work: () => T): T {
  const timeout = Math.ceil(Math.max(deadline - performance.now(), 0)) + GRACE_MS;
  if (timeout > LONGEST_TIMER_MS) return work();
  caller ??= { script: new Script('work()'), context: createContext({}) };
  caller.context.work = work;
  try {
    return caller.script.runInContext(caller.context, { timeout, displayErrors: false });
  } catch (caught) {
    if ((caught as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw caught;
    terms.abandonRewriting();
    throw new OutOfTime('time ran out');
  } finally {
    caller.context.work = undefined;
  }
}
