// The registers and words of the frame that an invariant speaks of.
import { GPRS } from '../../../core/slots.js';
import { isGhost } from '../ghosts.js';
import type { Holder } from '../invariant.js';
import { cellHolder } from './arrival.js';

export function isWord(holder: Holder): boolean {
  return holder.kind === 'cell'
    ? holder.size === 4 || holder.size === 8
    : holder.kind === 'values' && holder.slot < GPRS.length;
}

/** The leading side's come first. Words of own memory that arrivals cut up differently are cut at all those points. */
export function inOrder(all: readonly Holder[], leader: number): Holder[] {
  const words = [0, 1].flatMap((side) => {
    const cells = all.flatMap((holder) =>
      holder.kind === 'cell' && holder.side === side ? [[holder.address, holder.address + BigInt(holder.size)]] : [],
    );
    const edges = [...new Set(cells.flat())].sort((a, b) => Number(a - b));
    return edges.flatMap((start, i) =>
      cells.some(([low, high]) => low <= start && start < high)
        ? cellHolder(side, start, Number(edges[i + 1] - start))
        : [],
    );
  });
  const rank = (holder: Holder): number => (isGhost(holder) ? 2 : Number(holder.side !== leader));
  return [...all.filter(({ kind }) => kind !== 'cell'), ...words].sort((a, b) => rank(a) - rank(b));
}
