// Inputs on which some words are likely to lie in narrow ranges. With all but a few inputs fixed, a word is a linear
// form less some multiple of 2^64, so to make it all ones is to find a lattice point in a box.
import type { Random } from '../../../../core/random.js';
import { type Atom, accumulate, type Form, factorsOf, formOf, rangeOf, residue, UNIT } from '../../forms.js';
import { magnitude } from '../../integers/polynomial.js';
import { searchIntegers } from '../../integers/search.js';
import type { Division, Numbers } from '../numbers.js';
import { minus, plus, spanOf, type Value } from '../value.js';
import { anyValueIn, type Shot, type Values } from './inputs.js';
import type { Targets } from './targets.js';

/** Small lattices are far cheaper, so the limit on their size grows slowly. */
const FIRST_UNKNOWNS = 5;
const MAX_UNKNOWNS = 20;
const CHOICES = 12;
const MAX_NODES = 30;

interface Row {
  readonly form: Form;
  readonly min: bigint;
  readonly max: bigint;
}

/** All that was added into each word, without its values on the way, and the inputs that it depends on. */
class Columns {
  private readonly columns = new Map<Division, Value>();
  private readonly sources = new Map<Atom, bigint>();

  constructor(readonly numbers: Numbers) {
    for (const [atom, { dividend, remainderAtom }] of numbers.divisions) {
      if (atom !== remainderAtom) continue;
      numbers.effort.spend(dividend.size.size);
      this.sources.set(atom, this.sourcesOf([...dividend.size.keys()].flatMap(factorsOf)));
    }
  }

  /** As a set of bits, by the atoms' ids. */
  sourcesOf(atoms: Iterable<Atom>): bigint {
    let all = 0n;
    for (const atom of atoms) all |= this.sources.get(atom) ?? 1n << BigInt(atom.id);
    return all;
  }

  /** Congruent to the dividend. */
  of(division: Division): Value {
    let column = this.columns.get(division);
    if (column) return column;
    column = division.dividend;
    for (const [atom, weight] of division.dividend.size) {
      const [earlier, { scale }] = [this.numbers.divisions.get(atom), division.dividend];
      if (magnitude(weight) !== scale || earlier?.modulus !== division.modulus) continue;
      column = plus(column, minus(this.of(earlier), earlier.remainder), weight / scale);
      this.numbers.effort.spend(column.size.size);
    }
    this.columns.set(division, column);
    return column;
  }
}

/** The values that follow from one input, each worked out when it is first needed. */
class Run {
  private readonly values: Map<Atom, bigint>;

  constructor(
    private readonly numbers: Numbers,
    inputs: Values,
  ) {
    this.values = new Map(inputs).set(UNIT, 1n);
  }

  of(atom: Atom): bigint {
    const value = this.values.get(atom) ?? this.compute(atom);
    this.values.set(atom, value);
    return value;
  }

  private compute(atom: Atom): bigint {
    if (atom.factors.length > 0) return atom.factors.reduce((all, factor) => all * this.of(factor), 1n);
    const division = this.numbers.divisions.get(atom);
    if (!division) return atom.min;
    const { size, scale } = division.dividend;
    this.numbers.effort.spend(size.size / 2);
    let total = 0n;
    for (const [each, weight] of size) total += weight * this.of(each);
    return residue(total / scale, division.modulus);
  }
}

/** The words that have to be solved for with the free inputs: the targets, and those that move one by more than a carry. */
function wordsFor(columns: Columns, targets: Targets, free: readonly Atom[], most: number): Division[] | undefined {
  const { divisions, effort } = columns.numbers;
  const moving = columns.sourcesOf(free);
  const moves = (atom: Atom): boolean => (columns.sourcesOf([atom]) & moving) !== 0n;
  const words = new Set([...targets.keys()].flatMap((atom) => divisions.get(atom) ?? []));
  for (const word of words) {
    if (!moves(word.remainderAtom) || free.length + 2 * words.size > most) return undefined;
    const { size, scale } = columns.of(word);
    effort.spend(size.size);
    for (const [atom, weight] of size) {
      if (magnitude(weight) * spanOf(atom) <= 2n * scale) continue;
      const [factor, ...others] = factorsOf(atom).filter(moves);
      if (others.length > 0) return undefined;
      if (divisions.has(factor)) words.add(divisions.get(factor) as Division);
    }
  }
  return [...words];
}

/** That a word is its column less a multiple of the modulus. Whatever else moves with the free inputs is noise. */
function rowFor(columns: Columns, word: Division, wrap: Atom, unknowns: readonly Atom[], run: Run): Row {
  const { size, scale } = columns.of(word);
  const moving = columns.sourcesOf(unknowns.filter((atom) => !columns.numbers.divisions.has(atom)));
  const form = new Map([
    [word.remainderAtom, -scale],
    [wrap, -scale * word.modulus],
  ]);
  const noise = new Map<Atom, bigint>();
  for (const [atom, weight] of size) {
    const moved = factorsOf(atom).filter((factor) => (columns.sourcesOf([factor]) & moving) !== 0n);
    const fixed = factorsOf(atom).reduce((all, each) => (moved.includes(each) ? all : all * run.of(each)), weight);
    if (moved.length > 1) noise.set(atom, weight);
    else accumulate(unknowns.includes(moved[0]) ? form : noise, [[moved[0] ?? UNIT, fixed]], 1n);
  }
  const [low, high] = rangeOf(noise);
  // Much noise is likeliest to be near its middle.
  const margin = high - low > scale ? (high - low - scale) / 2n : 0n;
  return { form, min: -high + margin, max: -low - margin };
}

export function rareValues(numbers: Numbers, targets: Targets, random: Random): Shot {
  const columns = new Columns(numbers);
  const aimed = [...targets.keys()].filter((atom) => numbers.divisions.has(atom));
  return (base, round) => {
    const values = new Map(base);
    for (const [atom, range] of targets) if (base.has(atom)) values.set(atom, anyValueIn(range, random));
    const sources = columns.sourcesOf(aimed);
    const inputs = [...base.keys()].filter((atom) => (columns.sourcesOf([atom]) & sources) !== 0n);
    const most = Math.min(FIRST_UNKNOWNS + 3 * (aimed.length - 1) + random.below(1 + (round >> 1)), MAX_UNKNOWNS);
    for (let choice = 0; choice < CHOICES && inputs.length > 0; choice++) {
      const free = [...new Set(Array.from({ length: aimed.length + random.below(2) }, () => random.pick(inputs)))];
      const words = free.length >= aimed.length ? wordsFor(columns, targets, free, most) : undefined;
      if (!words) continue;
      const run = new Run(numbers, values);
      const unknowns = [...free, ...words.map(({ remainderAtom }) => remainderAtom)];
      const wraps = words.map(() => numbers.atoms.fresh(0n, 0n));
      const rows: Row[] = [
        ...unknowns.map((atom) => ({ form: formOf(atom), ...(targets.get(atom) ?? atom) })),
        ...words.map((word, index) => rowFor(columns, word, wraps[index], unknowns, run)),
      ];
      const all = [...unknowns, ...wraps];
      const program = rows.map(({ form, min, max }) => ({
        coefficients: all.map((atom) => form.get(atom) ?? 0n),
        min,
        max,
      }));
      let nodes = 0;
      const point = searchIntegers({ rows: program, implications: [], exclusions: [] }, () => {
        numbers.effort.spend(100 + all.length ** 4 / 4);
        return ++nodes <= MAX_NODES;
      });
      if (Array.isArray(point)) for (const [index, atom] of free.entries()) values.set(atom, point[index]);
      break;
    }
    return values;
  };
}
