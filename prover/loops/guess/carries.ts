// Guesses which bytes of the registers are copies of memory, at an address that moves with the counters.
import type { Located } from '../../symbolic/pointers.js';
import type { Carried, Holder } from '../invariant.js';
import type { Setting } from '../setting.js';
import type { Arrival, Count } from './arrival.js';
import type { Counters, Gauge } from './counters.js';

/** Bytes of a holder that are in memory, side by side, at every arrival. As a gauge, it is where they begin. */
export interface Carry extends Gauge {
  holder: Holder;
  low: number;
  size: number;
}

export class Carries {
  /** The keys of those whose address has been seen to go its own way. */
  private readonly stray = new Set<string>();

  constructor(private readonly setting: Setting) {}

  candidates(holders: readonly Holder[], arrivals: readonly Arrival[]): Carry[] {
    return holders.flatMap((holder) => this.within(holder, arrivals)).filter(({ key }) => !this.stray.has(key));
  }

  /** Returns whether any has been dropped. */
  dropStray(carries: readonly Carry[], counters: Counters): boolean {
    const stray = carries.filter((each) => !counters.determines(each));
    for (const { key } of stray) this.stray.add(key);
    return stray.length > 0;
  }

  stated(carry: Carry, first: Arrival, counters: Counters): Carried {
    const { holder, low, size } = carry;
    const block = carry.at(first).block as Carried['block'];
    const { mode } = this.setting.attempt.machines[holder.side];
    return { holder, low, size, block, nominal: counters.countOf(carry, mode).add(block.start) };
  }

  private within(holder: Holder, arrivals: readonly Arrival[]): Carry[] {
    const carries: Carry[] = [];
    let previous: Located[] | undefined;
    for (let low = 0; low + 8 <= arrivals[0].value(holder).width; low += 8) {
      const places = this.placesOf(holder, low, arrivals);
      const continues = places?.every(
        ({ base, offset }, index) => previous?.[index].base === base && previous[index].offset + 1n === offset,
      );
      if (continues) carries[carries.length - 1].size++;
      else if (places) {
        const at = (arrival: Arrival): Count => arrival.countOf(places[arrivals.indexOf(arrival)].address) as Count;
        if (arrivals.every(at)) carries.push({ key: `${holder.key}_from_${low}`, at, holder, low, size: 1 });
      }
      previous = continues || carries.at(-1)?.low === low ? places : undefined;
    }
    return carries;
  }

  /** By arrival, all in one block. */
  private placesOf(holder: Holder, low: number, arrivals: readonly Arrival[]): Located[] | undefined {
    const places: Located[] = [];
    for (const arrival of arrivals) {
      const copies = arrival.step.copies?.[holder.side].get(arrival.value(holder).extract(low, 8));
      const place = copies?.find(({ block }) => block === (places[0]?.block ?? block));
      if (!place) return undefined;
      places.push(place);
    }
    return places;
  }
}
