import type { Random } from '../../core/random.js';
import type { Block } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';

/** Where the `n`th pointer of an input goes: round, far from the others, and clear of where programs are loaded. */
export function homeOf(n: number): bigint {
  return n < 7 ? 0x20000n * BigInt(n + 1) : 0x1000_0000n + 0x10_0000n * BigInt(n);
}

export interface Hints {
  pointers: ReadonlySet<Term>;
  /** The variables that place blocks. */
  places: ReadonlyMap<Term, Block>;
  indexes: ReadonlySet<Term>;
  /** Numbers that the code or the assumptions mention. */
  constants: readonly bigint[];
  /** Counts and indexes are drawn with up to this many bits. */
  magnitude: number;
}

/** Chooses the values of one random input. */
export function drawing(random: Random, hints: Hints): (variable: Term) => bigint {
  const drawn: bigint[] = [];
  const [smallness, aliasing] = [random.below(4), random.below(4) === 0];
  let homes = 0;
  const small = (): bigint =>
    random.uniform(hints.magnitude - random.below(random.below(2) === 0 ? 3 : hints.magnitude));
  const choose = (variable: Term): bigint => {
    const { width } = variable;
    const block = hints.places.get(variable);
    if (block)
      return block.kind === 'program' || block.kind === 'fixed' || random.below(2) === 0 ? 0n : random.uniform(6);
    if (hints.pointers.has(variable)) {
      if (aliasing) return homeOf(0) + BigInt(random.below(8) << random.below(4));
      return homeOf(homes++) + BigInt(random.below(4) === 0 ? random.below(64) : 0);
    }
    if (width > 64) return random.below(2) === 0 ? random.uniform(width) : random.skewed(width);
    if (random.below(4) < smallness || (hints.indexes.has(variable) && random.below(4) > 0)) return small();
    const kind = random.below(8);
    if (kind < 2 && hints.constants.length > 0) return random.pick(hints.constants) + BigInt(random.below(3) - 1);
    if (kind === 2 && drawn.length > 0) return random.pick(drawn) + (small() << BigInt(random.below(4)));
    return kind < 6 ? random.skewed(width) : random.uniform(width);
  };
  return (variable) => {
    const value = choose(variable);
    if (variable.width >= 32 && variable.width <= 64 && drawn.length < 32 && !hints.places.has(variable))
      drawn.push(value);
    return value;
  };
}
