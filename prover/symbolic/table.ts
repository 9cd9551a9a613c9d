import type { Bits } from '../../core/bits/bits.js';
import type { Term } from '../terms/index.js';
import type { World } from './world.js';

/** The entry whose number is in the bits of `distance` from `shift` upwards. */
export function pickEntry(world: World, entries: readonly Bits[], distance: Term, shift: number): Bits {
  let level = entries;
  for (let bit = shift; level.length > 1; bit++) {
    world.budget.check();
    const [pairs, odd] = [level, distance.bit(bit)];
    level = Array.from({ length: Math.ceil(pairs.length / 2) }, (_, i) =>
      world.select(odd, pairs[2 * i + 1] ?? pairs[2 * i], pairs[2 * i]),
    );
  }
  return level[0];
}
