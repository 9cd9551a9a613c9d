// Inputs on which some values are likely to lie in narrow ranges. A word is a linear form less some multiple of 2^64,
// so to make it all ones is to find a lattice point in a box. It is only a guess, and ignores the lower words.
import type { Random } from '../../../core/random.js';
import { type Atom, type Form, formOf, mapped, rangeOf } from '../forms.js';
import { magnitude } from '../integers/polynomial.js';
import { searchIntegers } from '../integers/search.js';
import type { Division, Numbers } from './numbers.js';
import { minus, plus, spanOf, type Value } from './value.js';

const MAX_UNKNOWNS = 24;
const MAX_NODES = 60;

interface Bounded {
  readonly form: Form;
  readonly min: bigint;
  readonly max: bigint;
}

/** Splits a size form into what moves the value by more than `tolerance`, and the range of the rest. */
function coarsely({ size, scale }: Value, tolerance: bigint): { form: Form; low: bigint; high: bigint } {
  const form = mapped(size, (weight, atom) => (magnitude(weight) * spanOf(atom) > tolerance * scale ? weight : 0n));
  const [low, high] = rangeOf(mapped(size, (weight, atom) => (form.has(atom) ? 0n : weight)));
  return { form, low, high };
}

/** Congruent to the dividend: all that was added into the word, without its values on the way. */
function columnOf({ divisions, effort }: Numbers, { dividend, modulus }: Division): Value {
  for (let column = dividend; ; ) {
    const { size, scale } = column;
    const step = [...size].find(
      ([atom, weight]) => magnitude(weight) === scale && divisions.get(atom)?.modulus === modulus,
    );
    if (!step) return column;
    const earlier = divisions.get(step[0]) as Division;
    column = plus(column, minus(earlier.dividend, earlier.remainder), step[1] / scale);
    effort.spend(size.size);
  }
}

function rowsFor(
  numbers: Numbers,
  targets: readonly Value[],
  random: Random,
): { unknowns: Atom[]; rows: Bounded[] } | undefined {
  const rows = targets.map((target): Bounded => {
    const { form, low, high } = coarsely(target, 2n + spanOf(target) / 16n);
    const [middle, half] = [(low + high) / 2n, target.scale / 2n];
    return { form, min: target.min * target.scale - middle - half, max: target.max * target.scale - middle + half };
  });
  const unknowns = new Set(rows.flatMap(({ form }) => [...form.keys()]));
  const aimedAt = new Set(unknowns);
  const wraps: Atom[] = [];
  for (const atom of unknowns) {
    if (atom.factors.length > 0 || unknowns.size + wraps.length > MAX_UNKNOWNS) return undefined;
    // The search starts in the middle, so another bound gives another point.
    const shift = aimedAt.has(atom) ? 0n : (spanOf(atom) * random.uniform(16)) >> 20n;
    rows.push({ form: formOf(atom), min: atom.min + shift, max: atom.max });
    const division = numbers.divisions.get(atom);
    if (!division) continue;
    const [column, wrap] = [columnOf(numbers, division), numbers.atoms.fresh(0n, 0n)];
    const { form, low, high } = coarsely(column, 2n);
    for (const each of form.keys()) unknowns.add(each);
    wraps.push(wrap);
    const whole = new Map(form).set(atom, -column.scale).set(wrap, -column.scale * division.modulus);
    rows.push({ form: whole, min: -high, max: -low });
  }
  return { unknowns: [...unknowns, ...wraps], rows };
}

/** Values for the atoms that matter to the targets. */
export function atomsWithin(
  numbers: Numbers,
  targets: readonly Value[],
  random: Random,
): Map<Atom, bigint> | undefined {
  const { unknowns = [], rows = [] } = rowsFor(numbers, targets, random) ?? {};
  if (unknowns.length === 0) return undefined;
  const program = rows.map(({ form, min, max }) => ({
    coefficients: unknowns.map((atom) => form.get(atom) ?? 0n),
    min,
    max,
  }));
  let nodes = 0;
  const values = searchIntegers({ rows: program, implications: [], exclusions: [] }, () => {
    numbers.effort.spend(unknowns.length ** 4 / 4);
    return ++nodes <= MAX_NODES;
  });
  if (!Array.isArray(values)) return undefined;
  const found = new Map<Atom, bigint>();
  for (const [index, { form }] of rows.entries()) {
    for (const [atom, weight] of form) if (form.size === 1 && weight === 1n) found.set(atom, values[index]);
  }
  return found;
}
