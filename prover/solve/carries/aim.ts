// Looks for the input on which a carry that would not cancel is set, however rare that is. All of this is guessing:
// an input counts only once it has been evaluated.
//
// With most inputs fixed, the products are linear in the rest. A word is then a linear form, less some multiple of
// 2^64, and to make it all ones is to find a lattice point in a box.
import { Random } from '../../../core/random.js';
import { evaluator, type Model, postOrder, substitute, type Term, variablesOf } from '../../terms/index.js';
import type { Effort } from '../effort.js';
import { type Atom, type Form, formOf, mapped, rangeOf, reduced, UNIT } from '../forms.js';
import { magnitude } from '../integers/polynomial.js';
import { searchIntegers } from '../integers/search.js';
import { Case, type Constraint, type Question } from './case.js';
import { quotientsIn } from './directions.js';
import { CARRY_SPAN, type Division, type Numbers } from './numbers.js';
import { spanOf, type Value, within } from './value.js';

const ROUNDS = 48;
const DRAWS = 12;
const TARGETS_PER_ROUND = 3;
const MAX_UNKNOWNS = 16;
const MAX_NODES = 60;
const PATIENCE = 2000;
/** An event is rare if it needs a value in one part of its range out of this many. */
const RARITY = 1n << 12n;

interface Bounded {
  readonly form: Form;
  readonly min: bigint;
  readonly max: bigint;
}

/** The rare ends of the dividends of the carries in `rest`. */
function rareCarries(numbers: Numbers, rest: Form): Value[] {
  return quotientsIn(numbers, rest).flatMap((atom) => {
    const { dividend, modulus } = numbers.divisions.get(atom) as Division;
    const first = dividend.min - (((dividend.min % modulus) + modulus) % modulus);
    const ends = [
      within(dividend, dividend.min, first + modulus - 1n),
      within(dividend, first + atom.max * modulus, dividend.max),
    ];
    return spanOf(atom) > CARRY_SPAN ? [] : ends.filter((end) => spanOf(end) * RARITY <= spanOf(dividend));
  });
}

/** Splits a size form into what moves the value by more than `tolerance`, and the range of the rest. */
function coarsely({ size, scale }: Value, tolerance: bigint): { form: Form; low: bigint; high: bigint } {
  const form = mapped(size, (weight, atom) => (magnitude(weight) * spanOf(atom) > tolerance * scale ? weight : 0n));
  const [low, high] = rangeOf(mapped(size, (weight, atom) => (form.has(atom) ? 0n : weight)));
  return { form, low, high };
}

/** Linear conditions under which the targets are likely to be within their ranges. */
function conditionsFor(numbers: Numbers, targets: readonly Value[]): { unknowns: Atom[]; rows: Bounded[] } | undefined {
  const rows = targets.map((target): Bounded => {
    const { form, low, high } = coarsely(target, 2n + spanOf(target) / 16n);
    const [middle, half] = [(low + high) / 2n, target.scale / 2n];
    return { form, min: target.min * target.scale - middle - half, max: target.max * target.scale - middle + half };
  });
  const unknowns = new Set(rows.flatMap(({ form }) => [...form.keys()]));
  const wraps: Atom[] = [];
  for (const atom of unknowns) {
    if (atom.factors.length > 0 || unknowns.size + wraps.length > MAX_UNKNOWNS) return undefined;
    rows.push({ form: formOf(atom), min: atom.min, max: atom.max });
    const division = numbers.divisions.get(atom);
    if (!division) continue;
    const congruent = numbers.valueOf(reduced(division.dividend.exact, division.modulus));
    const { form, low, high } = coarsely(congruent, 2n);
    for (const each of form.keys()) unknowns.add(each);
    wraps.push(numbers.atoms.fresh(0n, 0n));
    const whole = new Map(form)
      .set(atom, -congruent.scale)
      .set(wraps.at(-1) as Atom, -congruent.scale * division.modulus);
    rows.push({ form: whole, min: -high, max: -low });
  }
  return { unknowns: [...unknowns, ...wraps].filter((atom) => atom !== UNIT), rows };
}

function latticePoint(numbers: Numbers, targets: readonly Value[]): Map<Atom, bigint> | undefined {
  const { unknowns = [], rows = [] } = conditionsFor(numbers, targets) ?? {};
  if (unknowns.length === 0) return undefined;
  const program = rows.map(({ form, min, max }) => ({
    coefficients: unknowns.map((atom) => form.get(atom) ?? 0n),
    min,
    max,
  }));
  let nodes = 0;
  const values = searchIntegers({ rows: program, implications: [], exclusions: [] }, () => {
    numbers.effort.spend(unknowns.length ** 4);
    return ++nodes <= MAX_NODES;
  });
  if (!Array.isArray(values)) return undefined;
  return new Map(
    rows.flatMap(({ form }, index) =>
      [...form.values()].join() === '1' ? [[[...form.keys()][0], values[index]]] : [],
    ),
  );
}

/** Some variables of which no two are multiplied together, as far as the first products show. */
function freeVariables(variables: readonly Term[], pairs: readonly Term[][], count: number, random: Random): Set<Term> {
  const free = new Set<Term>();
  const shuffled = variables.map((variable) => ({ variable, rank: random.word() })).sort((a, b) => a.rank - b.rank);
  for (const { variable } of shuffled) {
    const clashes = pairs.some((pair) => pair.includes(variable) && pair.some((other) => free.has(other)));
    if (!clashes && free.size < count) free.add(variable);
  }
  return free;
}

export function aim(question: Question, effort: Effort): Model | undefined {
  const { given, violation } = question;
  const random = new Random(0);
  const order = postOrder([violation]);
  const variables = variablesOf([violation, ...given]);
  const words = variablesOf([violation]);
  const pairs = order.filter(({ op, depth }) => op === 'mul' && depth <= 4).map((product) => variablesOf([product]));
  const run = evaluator(given);
  const failures = (model: Model): number => run(model).filter((value) => value === 0n).length;

  for (let round = 0; round < ROUNDS; round++) {
    effort.spend(2 * DRAWS * order.length);
    // The top carries are set only when the top words are large.
    const draw = (width: number): bigint =>
      round % 2 === 1 && random.below(2) ? random.skewed(width) : random.uniform(width);
    const base = Array.from({ length: DRAWS }, () => new Map(variables.map((each) => [each, draw(each.width)])))
      .map((model) => ({ model, count: failures(model) }))
      .reduce((a, b) => (b.count < a.count ? b : a)).model;
    const free = freeVariables(words, pairs, [2, 2, 4][round % 3], random);
    const fixed = new Map(
      variables.filter((each) => !free.has(each)).map((each) => [each, each.like(base.get(each) as bigint)]),
    );
    const [broken, ...rest] = substitute([violation, ...given], fixed);
    const current = new Case({ given: rest, violation: broken }, effort);
    if (current.isImpossible(PATIENCE)) continue;

    const rare = ({ size, scale, min, max }: Value): boolean =>
      (([low, high]) => (max - min) * scale * RARITY <= high - low)(rangeOf(size));
    const bounds = (constraints: readonly Constraint[]): Value[] =>
      constraints.filter(({ value, nonzero }) => !nonzero && rare(value)).map(({ value }) => value);
    const carries = rareCarries(current.numbers, current.rest ?? new Map()).map((value) => [value]);
    const options = [...carries, ...current.ways.map(bounds)]
      .map((targets) => [...targets, ...bounds(current.given)])
      .filter((targets) => targets.length > 0);
    for (let tries = 0; tries < TARGETS_PER_ROUND && options.length > 0 && !current.model; tries++) {
      const point = latticePoint(current.numbers, options.splice(random.below(options.length), 1)[0]);
      if (point) current.accepts((atom) => point.get(atom) ?? atom.min + ((random.uniform(72) * spanOf(atom)) >> 72n));
    }
    if (current.model) return new Map([...base, ...Array.from(free, (each) => [each, 0n] as const), ...current.model]);
  }
  return undefined;
}
