// What is claimed of the sides' states at a pair of places.
import type { Bits } from '../../core/bits/bits.js';
import type { Attempt } from '../attempt.js';
import type { Atom, Form } from '../counters/form.js';
import type { Literal } from '../counters/intervals.js';
import type { Block } from '../layout/blocks.js';
import type { Position } from '../symbolic/explore.js';
import { Guard } from '../symbolic/guard.js';
import { copyOf, type Path } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';

/** A side is about to run an instruction, or has finished. */
export type Whereabouts = Position | 'returned' | 'halted';

/** A slot's value or its undefined mask, or some bytes of own memory. */
export type Holder = { side: number; key: string } & (
  | { kind: 'values' | 'masks'; slot: number }
  | { kind: 'cell'; address: bigint; size: number }
);

/** That some bytes of a holder, from the bit `low` up, are what its side's memory has at an address in a block. */
export interface Carried {
  holder: Holder;
  low: number;
  size: number;
  block: Block;
  nominal: Term;
}

/**
 * A set of states: all that `values` gives for some values of the variables that meet the facts. What it leaves out is
 * as it was at the start. The blocks that have been `written` hold anything, but the same on both sides.
 */
export interface Invariant {
  places: readonly Whereabouts[];
  values: readonly { holder: Holder; value: Term }[];
  counters: readonly Atom[];
  data: readonly Term[];
  facts: readonly (Literal | Term)[];
  carried: readonly Carried[];
  /** No block stands for all free memory. */
  written: ReadonlySet<Block | undefined>;
}

/** Values of an invariant's variables for which it gives some state. */
export interface Witness {
  counters: ReadonlyMap<Atom, Form>;
  data: ReadonlyMap<Term, Term>;
}

export function keyOf(place: Whereabouts): string {
  if (typeof place === 'string') return place;
  return `${place.flow.entry.address}:${place.place.address}${place.caller ? ` from ${keyOf(place.caller.site)}` : ''}`;
}

export function pathOf(attempt: Attempt, invariant: Invariant | undefined, side: number): Path {
  const path = copyOf(attempt.machines[side].path, new Guard(attempt.world.terms.constant(1, 1)));
  const time = attempt.machines[side].memory.log.length;
  for (const { holder, value } of invariant?.values ?? []) {
    if (holder.side !== side) continue;
    if (holder.kind === 'cell') path.cells.set(holder.address, value, time);
    else path[holder.kind][holder.slot] = value;
  }
  return path;
}

/** For a path that has made no store to own memory at a computed address. */
export function valueIn(attempt: Attempt, path: Path, holder: Holder): Bits {
  if (holder.kind !== 'cell') return path[holder.kind][holder.slot];
  const { memory } = attempt.machines[holder.side];
  return memory.loadFixed({ cells: path.cells, time: memory.log.length }, holder.address, holder.size);
}
