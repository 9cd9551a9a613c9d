import type { Bits } from '../../../core/bits/bits.js';
import { identical } from '../../symbolic/world.js';
import type { Term } from '../../terms/index.js';
import { UNMARKED } from './marked.js';
import type { Memory } from './memory.js';
import type { Facts, Values } from './values.js';

/**
 * A set of pairs of runs that have shown the same so far: those that some values of its variables give, which meet
 * its facts in both runs and are equal in both wherever they are not secret.
 */
export interface State {
  /** By `Slot.index`. */
  slots: Bits[];
  memory: Memory;
  facts: Facts;
  /** See `Regions.exposes`. */
  isExposed: boolean;
}

export function copyOf(state: State): State {
  return { ...state, slots: state.slots.slice(), memory: state.memory.copy() };
}

/** The union of the two. Both runs came the same way, so which way that was is public. */
export function joinOf(values: Values, a: State, b: State): State {
  const way = values.anything(UNMARKED, 1);
  const pick = (x: Bits, y: Bits): Bits => (identical(x, y) ? x : way.ite(x, y));
  const memory = a.memory.copy();
  memory.forget(b.memory);
  for (const word of a.memory.differences(b.memory))
    memory.write(word, pick(a.memory.read(word, a.facts), b.memory.read(word, b.facts)));
  for (const smear of b.memory.smears) memory.include(smear);
  const shared = a.facts.sharedWith(b.facts);
  const [ours, theirs] = [a, b].map(({ facts }) =>
    facts.since(shared).reduce((all: Term, each) => all.and(each), shared.all.like(1)),
  );
  return {
    slots: a.slots.map((value, i) => pick(value, b.slots[i])),
    memory,
    facts: shared.and(values.termOf(way).ite(ours, theirs)),
    isExposed: a.isExposed || b.isExposed,
  };
}
