// Two routines that reduce by different means agree as whole numbers, though no word shows it by itself.
import { bitLength } from '../../../core/bits/operations.js';
import { greatest } from '../../terms/facts.js';
import { added, constantIn } from '../forms.js';
import { magnitude } from '../integers/polynomial.js';
import { quotientsIn } from './directions.js';
import type { Numbers } from './numbers.js';
import { plus, type Value } from './value.js';

const MAX_WORDS = 18;
const MAX_MODULI = 4;

/** The order and signs are guessed, as those that cancel the most carries. */
function joinedFrom(first: Value, differences: readonly Value[], base: bigint): Value {
  const left = new Set(differences);
  left.delete(first);
  let total = first;
  for (let weight = base; left.size > 0; weight *= base) {
    const options = [...left].flatMap((word) =>
      [weight, -weight].map((factor) => {
        const saving = total.exact.size + word.exact.size - added(total.exact, word.exact, factor).size;
        return { word, factor, saving };
      }),
    );
    const { word, factor } = options.reduce((a, b) => (b.saving > a.saving ? b : a));
    total = plus(total, word, factor);
    left.delete(word);
  }
  return total;
}

/** A value that is zero only if all of `differences` are: they are its digits, in a base greater than any of them. */
export function joinedDifference(differences: readonly Value[]): Value | undefined {
  if (differences.length < 2 || differences.length > MAX_WORDS) return undefined;
  const largest = differences.reduce((all, { min, max }) => greatest(all, greatest(-min, max)), 1n);
  const base = 1n << BigInt(bitLength(largest));
  const options = differences.map((first) => joinedFrom(first, differences, base));
  return options.reduce((a, b) => (b.exact.size < a.exact.size ? b : a));
}

/** Guesses at the modulus: a bound on the inputs, or the weight of a carry, or that weight folded round the top. */
export function moduliFor(numbers: Numbers, whole: Value, bounds: readonly Value[]): bigint[] {
  const bits = bitLength(greatest(-whole.min, whole.max));
  const oddPart = (value: bigint): bigint => (value === 0n ? 0n : value / (value & -value));
  const weights = quotientsIn(numbers, whole.exact).map((atom) => magnitude(whole.exact.get(atom) as bigint));
  const tops = weights.filter((weight) => oddPart(weight) === 1n && bitLength(weight) >= bits - 1);
  const folds = weights.filter((weight) => weight % 2n === 1n && 2 * bitLength(weight) < bits);
  const guesses = [
    ...bounds.map(({ exact }) => magnitude(constantIn(exact))),
    ...weights.map(oddPart),
    ...tops.flatMap((top) => folds.map((fold) => top - fold)),
  ];
  return [...new Set(guesses)]
    .filter((guess) => guess % 2n === 1n && 4 * bitLength(guess) > 3 * bits && bitLength(guess) <= bits)
    .slice(0, MAX_MODULI);
}
