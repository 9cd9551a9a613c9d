// Code spells a carry in many ways: from top bits, by cases, or as a comparison of several words. Algebra knows one.
// A condition is replaced only once a decision diagram shows the two to be equal, whatever its leaves hold.
import { Random } from '../../../../core/random.js';
import { evaluator, postOrder, substitute, type Term } from '../../../terms/index.js';
import { transform } from '../../../terms/walk.js';
import { conjunctsOf, literalOf } from '../../conjuncts.js';
import type { Effort } from '../../effort.js';
import { type Cone, Cones } from './cones.js';
import { areEqual } from './equal.js';
import { asSignedRange } from './ranges.js';

const SAMPLES = 96;
const MAX_CHECKS = 2;
const MAX_PARTS = 10;

/** Whether `operands[left] - operands[right]` borrows, with the cone's bit or its negation as the borrow in. */
interface Borrow {
  readonly left: number;
  readonly right: number;
  readonly incoming: 'none' | 'set' | 'clear';
  readonly isNegated: boolean;
}

function termFor({ left, right, incoming, isNegated }: Borrow, operands: readonly Term[], bit?: Term): Term {
  const [a, b] = [operands[left], operands[right]];
  const borrow = bit && incoming !== 'none' ? (incoming === 'set' ? bit : bit.not()).ite(a.ule(b), a.ult(b)) : a.ult(b);
  return isNegated ? borrow.not() : borrow;
}

function* borrowsAmong(count: number): Generator<Borrow> {
  for (const incoming of ['none', 'set', 'clear'] as const) {
    for (let pair = 0; pair < count * count; pair++) {
      const [left, right] = [pair % count, Math.floor(pair / count)];
      if (left !== right) yield* [false, true].map((isNegated) => ({ left, right, incoming, isNegated }));
    }
  }
}

/** Those that agree with `condition` on samples, which often make two operands equal. */
function likelyBorrows(condition: Term, operands: readonly Term[], variables: readonly Term[]): Borrow[] {
  const bit = variables.find(({ width }) => width === 1) ?? condition.like(0);
  const [run, random] = [evaluator([condition, bit, ...operands]), new Random(0)];
  const constants = operands.flatMap(({ known }) => (known === undefined ? [] : [known, -known]));
  let borrows = [...borrowsAmong(operands.length)];
  for (let sample = 0; sample < SAMPLES && borrows.length > 0; sample++) {
    const shared = random.below(2) === 0 ? random.pick([-1n, ...constants]) : random.uniform(operands[0].width);
    const draw = ({ width }: Term): bigint =>
      width === 1 ? random.uniform(1) : random.pick([shared, shared, ~shared, 0n, -1n, random.uniform(width)]);
    const [holds, set, ...values] = run(new Map(variables.map((each) => [each, draw(each)])));
    const taken = { none: 0n, set, clear: 1n - set };
    borrows = borrows.filter(
      ({ left, right, incoming, isNegated }) =>
        (values[left] < values[right] + taken[incoming] !== isNegated) === (holds === 1n),
    );
  }
  return borrows;
}

/** As `adc` and `sbb` leave it. */
function isPlain({ op, args: [, ...arms] }: Term): boolean {
  const [first, second] = op === 'ite' ? arms.map((arm) => literalOf(arm).test) : [];
  return first?.op === 'ult' && second.op === 'ult' && first.args.every((word) => second.args.includes(word));
}

class Restater {
  private readonly cones = new Cones();
  /** By condition and operands, over variables that stand for the leaves. The words of a long sum are all alike. */
  private readonly known = new Map<string, Borrow | undefined>();

  constructor(private readonly effort: Effort) {}

  /** An equal term. The parts of a conjunction are joined a word at a time, from the lowest. */
  restated(term: Term): Term {
    const parts = term.op === 'and' && term.width === 1 ? conjunctsOf([term]) : [];
    if (parts.length < 3 || parts.length > MAX_PARTS) return this.plain(term);
    const byPlace = new Map<number, Term>();
    for (const part of parts) {
      const place = this.cones.placeOf(part);
      byPlace.set(place, this.plain(byPlace.get(place)?.and(part) ?? part));
    }
    const sorted = [...byPlace].sort((a, b) => a[0] - b[0]).map(([, part]) => part);
    return sorted.reduce((all, part) => this.plain(all.and(part)));
  }

  private plain(term: Term): Term {
    if (term.width !== 1 || !['and', 'xor', 'ite', 'extract'].includes(term.op) || isPlain(term)) return term;
    for (const cone of this.cones.of(term)) {
      const borrow = this.asBorrow(term, cone);
      if (borrow) return borrow;
    }
    return term;
  }

  private asBorrow(term: Term, { words, constants, leaves }: Cone): Term | undefined {
    this.effort.spend(200);
    const operands = [
      ...new Set([...words, ...constants.flatMap((each) => [each, each.neg(), each.not()]), words[0].like(0)]),
    ];
    const variables = leaves.map(({ width }, index) => term.terms.variable(`leaf ${index}`, width));
    const [condition, ...general] = substitute(
      [term, ...operands],
      new Map(leaves.map((leaf, i) => [leaf, variables[i]])),
    );
    const bit = leaves.findIndex(({ width }) => width === 1);
    const key = [condition, ...general, ...variables].map(({ id }) => id).join();
    if (!this.known.has(key)) {
      const likely = likelyBorrows(condition, general, variables).slice(0, MAX_CHECKS);
      this.known.set(
        key,
        likely.find((each) => areEqual(condition, termFor(each, general, variables[bit]), this.effort)),
      );
    }
    const borrow = this.known.get(key);
    return borrow && termFor(borrow, operands, leaves[bit]);
  }
}

/** Conditions that hold on just the same inputs. */
export function restate(conditions: readonly Term[], effort: Effort): Term[] {
  const restater = new Restater(effort);
  const ranged = conjunctsOf(conditions.map((condition) => asSignedRange(condition, effort)));
  // A conjunction that is only part of a longer one is left for that.
  const used = new Set(postOrder(ranged).flatMap(({ op, args }) => (op === 'and' ? [] : args)));
  const { terms } = conditions[0];
  const results = new Map<Term, Term>();
  return transform(ranged, (rebuilt, original) => {
    terms.site = original.site;
    const result = original.op === 'and' && !used.has(original) ? rebuilt : restater.restated(rebuilt);
    terms.site = undefined;
    // Each term keeps its value, so a slice is still one.
    const origin = terms.origins.get(original);
    const whole = origin && results.get(origin.whole);
    if (whole && result !== original && result.op === original.op)
      terms.origins.set(result, { whole, offset: origin.offset });
    results.set(original, result);
    return result;
  });
}
