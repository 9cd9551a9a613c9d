import type { Bits } from './bits.js';
import { FALSE, TRUE } from './concrete.js';

/** The inverse of `lanes`: the first piece is the lowest. */
export function join(pieces: readonly Bits[]): Bits {
  return pieces.reduce((low, high) => high.concat(low));
}

export function allOf(conditions: readonly Bits[]): Bits {
  return conditions.reduce((all, condition) => all.and(condition), TRUE);
}

export function anyOf(conditions: readonly Bits[]): Bits {
  return conditions.reduce((any, condition) => any.or(condition), FALSE);
}

/** `select` that computes only the arm it needs when the condition is known. */
export function choose(condition: Bits, whenTrue: () => Bits, whenFalse: () => Bits): Bits {
  const { known } = condition;
  if (known === undefined) return condition.select(whenTrue(), whenFalse());
  return known === 1n ? whenTrue() : whenFalse();
}

/** `items[index]`. There must be an item for every value that the index's width allows. */
export function pick(items: readonly Bits[], index: Bits): Bits {
  if (items.length !== 2 ** index.width) throw new Error(`${items.length} items for a ${index.width}-bit index`);
  const { known } = index;
  if (known !== undefined) return items[Number(known)];
  if (index.lookUp) return index.lookUp(items);
  let level = items;
  for (const bit of index.lanes(1)) {
    const pairs = level;
    level = Array.from({ length: pairs.length / 2 }, (_, i) => bit.select(pairs[2 * i + 1], pairs[2 * i]));
  }
  return level[0];
}

export function swapBytes(value: Bits): Bits {
  return join(value.lanes(8).reverse());
}
