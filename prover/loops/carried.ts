// Elements that a side keeps in a register from one round for the next, where the other may read them again.
import { accessAt } from '../symbolic/access.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import { substitute, type Term } from '../terms/index.js';
import type { Case } from './case.js';
import type { Carried, Invariant } from './invariant.js';
import type { Stop } from './leg.js';
import { conjunctsOf, type Setting } from './setting.js';

/** What is carried has been among the last few things that a side touched. */
const RECENT_USES = 6;

/** By a byte's value: places that memory has it at. */
export type Copies = ReadonlyMap<Term, readonly Located[]>;

export function placeOf({ world }: Setting, current: Case, { block, nominal, size }: Carried): Located {
  const real = (address: Term): Term => world.anchors.placed({ block, nominal: address });
  const address = block.kind === 'buffer' ? current.align(block, real(nominal)) : real(current.align(block, nominal));
  return { ...accessAt(address, size), zone: 'free', block };
}

export function heldBy(values: Invariant['values'], { holder: { key }, low, size }: Carried): Term | undefined {
  return values.find(({ holder }) => holder.key === key)?.value.extract(low, 8 * size);
}

/** The invariant's values, with what memory holds in place of the bytes of its variables that are said to equal that. */
export function withElements(invariant: Invariant, load: (carried: Carried) => Term): Invariant['values'] {
  const replacements = new Map<Term, Term>();
  for (const carried of invariant.carried) {
    const held = heldBy(invariant.values, carried);
    for (const [index, byte] of load(carried).lanes(8).entries()) {
      const part = held?.extract(8 * index, 8);
      const [variable, low] = part?.op === 'extract' ? [part.args[0], part.offset] : [part, 0];
      if (variable && invariant.data.includes(variable))
        replacements.set(variable, (replacements.get(variable) ?? variable).insert(low, byte));
    }
  }
  const values = substitute(
    invariant.values.map(({ value }) => value),
    replacements,
  );
  return invariant.values.map(({ holder }, index) => ({ holder, value: values[index] }));
}

/** What memory holds at a stop, in the places that the side began with in its registers, or has certainly touched since. */
export function copiesAt({ world }: Setting, machine: SymbolicMachine, stop: Stop, held: readonly Located[]): Copies {
  const given = new Set(conjunctsOf(stop.when));
  const certain = machine.accesses.uses.filter(({ when }) => conjunctsOf(when).every((each) => given.has(each)));
  const view = { cells: stop.path.cells, guard: stop.path.guard, time: machine.memory.log.length };
  const copies = new Map<Term, Located[]>();
  for (const place of [...held, ...certain.slice(-RECENT_USES).map((use) => use.place)].reverse()) {
    const { block, address } = place;
    if (!block || block.overlaps?.size || world.anchors.split(address)?.block !== block) continue;
    // What lies past the end of a buffer may be another's, and change with it.
    const overreads = world.buffers?.extentsOf(block).some(({ buffer }) => buffer.overread !== 0);
    if (overreads && machine.memory.hasStoredBeside(block)) continue;
    for (const [index, byte] of world.terms.of(machine.memory.load(view, place)).lanes(8).entries()) {
      copies.set(byte, [...(copies.get(byte) ?? []), { ...place, ...accessAt(address.add(index), 1) }]);
    }
  }
  return copies;
}
