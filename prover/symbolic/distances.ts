import type { Term } from '../terms/index.js';
import { type Access, accessAt, fixedDistance } from './access.js';
import type { Located } from './pointers.js';
import type { Steering } from './steering.js';
import type { World } from './world.js';

const FARTHEST = 1 << 20;

/** What is known of the difference between two bases. */
interface Gap {
  /** It is never within this distance of zero, on the negative and on the positive side. */
  clear: [number, number];
  /** It was not possible to show as much for this distance. */
  refused: [number, number];
}

/** Learns from `assume` how far apart two pointers are, so that stores through one need not be laid over the other. */
export class Distances {
  private readonly gaps = new Map<string, Gap>();
  /** A case only ever narrows, so what has been shown in it stays true. */
  private readonly steered = new WeakMap<Steering, Map<string, Gap>>();

  constructor(private readonly world: Pick<World, 'oracle' | 'steering' | 'buffers'>) {}

  /** A store to one buffer as a store through the pointer of another that it overlaps, in a case in which it does. */
  alongside(read: Located, written: Located): Located {
    const { steering } = this.world;
    if (!steering || read.block?.kind !== 'buffer' || written.block === read.block) return written;
    const distance = written.address.sub(read.address);
    const overlaps = steering.settle(distance.add(written.size - 1).ult(read.size + written.size - 1));
    const value = overlaps.known === 1n ? steering.smallValue(distance) : undefined;
    return value === undefined ? written : { ...written, ...accessAt(read.address.add(value), written.size) };
  }

  /** True when the accesses overlap for no input. */
  areApart(a: Access, b: Access): boolean {
    if (a.base.id > b.base.id) return this.areApart(b, a);
    const { oracle, steering } = this.world;
    if (a.base.width !== b.base.width) return false;
    if (steering) {
      const gaps = this.steered.get(steering) ?? new Map<string, Gap>();
      this.steered.set(steering, gaps);
      const exactly = (): Term =>
        a.address
          .sub(b.address)
          .add(a.size - 1)
          .uge(a.size + b.size - 1);
      return this.isClear(a, b, gaps, (near) => steering.proves(near.not())) || steering.proves(exactly());
    }
    // Questions about rows have products in them, and take longer than the answer saves.
    if (this.world.buffers?.extents.some((extent) => extent && extent.rows.known === undefined)) return false;
    return (
      oracle.isConstrained(a.base.sub(b.base)) &&
      this.isClear(a, b, this.gaps, (near) => oracle.possible(near) === false)
    );
  }

  private isClear(a: Access, b: Access, gaps: Map<string, Gap>, isImpossible: (near: Term) => boolean): boolean {
    const key = `${a.base.id} ${b.base.id}`;
    const gap = gaps.get(key) ?? { clear: [-1, -1], refused: [FARTHEST, FARTHEST] };
    gaps.set(key, gap);
    // They overlap when the first base less the second lies in this range.
    const [low, high] = [fixedDistance(b, a) - a.size + 1, fixedDistance(b, a) + b.size - 1];
    return [-low, high].every((reach, side) => {
      const difference = (): Term => (side === 0 ? b.base.sub(a.base) : a.base.sub(b.base));
      for (const wanted of [2 * reach + 64, reach]) {
        if (reach <= gap.clear[side] || wanted >= gap.refused[side]) continue;
        if (isImpossible(difference().ule(wanted))) gap.clear[side] = wanted;
        else gap.refused[side] = wanted;
      }
      return reach <= gap.clear[side];
    });
  }
}
