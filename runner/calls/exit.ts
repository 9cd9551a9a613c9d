import { exitCallAt } from '../../core/callee.js';
import type { Outcome } from '../../emulator/run.js';
import type { Subject } from '../side/subject.js';

/** An engine stops at a function that nothing defines, and at a system call. If that never returns, the run is over. */
export async function withExit(subject: Subject, outcome: Outcome): Promise<Outcome> {
  const { program } = subject;
  const { ending, state } = outcome;
  const { kind, address } = ending;
  if (kind === 'system-call' && exitCallAt(program, address, state)?.when.known === 1n) {
    return { ending: { kind: 'exit', address, callee: 'the exit system call' }, state };
  }
  if (kind !== 'halt' || !program.externals.has(address)) return outcome;
  const [callees] = await (await import('./externals.js')).calleesOf([subject]);
  const callee = callees.get(address);
  return typeof callee === 'object' && !callee.returns
    ? { ending: { kind: 'exit', address, callee: callee.name }, state }
    : outcome;
}
