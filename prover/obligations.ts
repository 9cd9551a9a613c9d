// What it takes to break a claim, as conditions on the input, once its sides have been followed.
import type { Fault } from '../emulator/machine.js';
import type { Exit, SymbolicMachine } from './symbolic/machine.js';
import type { Term } from './terms/index.js';

export interface Failure {
  name: string;
  when: Term;
}

export interface Obligations {
  /** The claim is broken: by an access that a contract forbids, or once every side has finished or faulted. */
  violation: Term;
  /** The parts of `violation`, by the names that a report gives them. */
  failures: Failure[];
  /** Every side finishes or faults. */
  settled: Term;
  unrunnable: Term;
  lost: { reason: string; when: Term }[];
  /** Some side passes the loop bound. */
  cut: Term;
  /** By side: it never ends, and that breaks the claim. */
  endless: Term[];
}

export function anyOfTerms(conditions: readonly Term[], like: Term): Term {
  return conditions.reduce((some, condition) => some.or(condition), like.lift(1, 0n));
}

/** `broken` has what fails for the inputs on which every side finishes. Under a contract, no side may fault. */
export function obligationsOf(
  machines: readonly SymbolicMachine[],
  isContract: boolean,
  calls: { broken: Term; lost: Obligations['lost'] },
  broken: (finished: Term) => Failure[],
): Obligations {
  const allFinish = (): Term => machines.map(({ running }) => running).reduce((all, each) => all.and(each));
  // Stating the claim can cut more inputs short.
  const conditions = broken(allFinish());
  const finished = allFinish();
  const any = (each: Term[]): Term => anyOfTerms(each, finished);
  const exiting = (machine: SymbolicMachine, matches: (exit: Exit) => boolean): Term =>
    any(machine.exits.filter(matches).map(({ when }) => when));
  const byKind = (kind: Exit['kind']): Term => any(machines.map((m) => exiting(m, (exit) => exit.kind === kind)));
  const exits = machines.flatMap((machine) => machine.exits);

  const done = machines.map((machine) => exiting(machine, ({ kind }) => kind !== 'fault' && kind !== 'exit').not());
  const settled = done.reduce((all, each) => all.and(each));
  const faults = new Set(exits.flatMap((exit): Fault[] => (exit.kind === 'fault' ? [exit.fault] : [])));
  const faultsDiffer = [...faults].map((fault) => {
    const [a, b] = machines.map((m) => exiting(m, (exit) => exit.kind === 'fault' && exit.fault === fault));
    return b ? a.xor(b) : a;
  });
  const early = [
    { name: 'contract', when: any(machines.flatMap(({ accesses }) => accesses.breaches)) },
    { name: 'fault', when: isContract ? byKind('fault') : settled.and(any(faultsDiffer)) },
    { name: 'calls', when: settled.and(calls.broken) },
  ];
  const stuck = (machine: SymbolicMachine): Term =>
    any(machine.exits.flatMap((exit) => (exit.kind === 'cut' ? exit.when.and(exit.stuck) : [])));
  return {
    violation: any([...early.map(({ when }) => when), finished.and(any(conditions.map(({ when }) => when)))]),
    failures: [...early, ...conditions.map(({ name, when }) => ({ name, when: finished.and(when) }))],
    settled,
    unrunnable: byKind('unrunnable'),
    lost: [...exits.flatMap((exit) => (exit.kind === 'lost' ? exit : [])), ...calls.lost],
    cut: byKind('cut'),
    endless: machines.map((machine, side) => stuck(machine).and(isContract ? 1 : (done[1 - side] ?? 1))),
  };
}
