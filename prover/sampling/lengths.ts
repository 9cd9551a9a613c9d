import type { Random } from '../../core/random.js';

/** The first inputs take every length below this with every alignment. It has no factor in common with 64. */
export const SMALL_LENGTHS = 131;
export const ALIGNMENTS = 64;
const BLOCKS = [2, 4, 8, 16, 32, 64, 128, 256];

/** A length in elements, of at most `most`. The longer, the rarer, so that each size gets a like share of the time. */
export function drawLength(random: Random, mentioned: readonly number[], most: number): number {
  const kind = random.below(400);
  const nearby = (length: number): number => Math.max(0, length + random.below(3) - 1);
  let length: number;
  if (kind < 160) length = random.below(kind < 60 ? 9 : 41);
  else if (kind < 280) length = nearby(random.pick(BLOCKS) * (1 + random.below(4)));
  else if (kind < 360) length = random.below(300);
  else if (kind < 380 && mentioned.length > 0) length = nearby(random.pick(mentioned) * (1 + random.below(2)));
  else if (kind < 399) length = kind % 2 ? nearby(256 << random.below(5)) : random.below(256 << random.below(5));
  else length = farLength(random, most);
  return length <= most ? length : random.below(most + 1);
}

export function farLength(random: Random, most: number): number {
  const top = most >> random.below(4);
  return top - random.below(top >> random.below(8));
}
