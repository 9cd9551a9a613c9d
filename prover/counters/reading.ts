// Reads terms as integers, and conditions as literals, using what is known to tell that nothing wraps.
import { maskOf } from '../../core/bits/operations.js';
import type { Term } from '../terms/index.js';
import { type Atoms, splitBy } from './atoms.js';
import { Form, floorDivide, gcd } from './form.js';
import { atLeastZero, type Interval, intersection, type Literal, literalOf, negated, union } from './intervals.js';

/** A value that can wrap up to this many times is compared in each of those ranges. */
const MOST_WRAPS = 3n;
const MOST_PARTS = 12;

export interface Knowledge {
  readonly atoms: Atoms;
  /** Bounds on a form. The search for better ones may stop at any that are `enough`. */
  range(form: Form, enough?: (range: Interval) => boolean): Interval;
  truth(condition: Term): boolean | undefined;
}

export class Reading {
  private readonly forms = new Map<Term, Form>();
  private readonly literals = new Map<Term, Literal | undefined>();

  constructor(private readonly known: Knowledge) {}

  /** A form that equals the term modulo 2 to its width. */
  congruent(term: Term): Form {
    if (term.known !== undefined) return Form.of(term.facts.signedMin);
    if (!this.forms.has(term)) {
      const form = this.known.atoms.isWhole(term) ? undefined : this.takeApart(term);
      this.forms.set(term, form && form.parts.length <= MOST_PARTS ? form : Form.of(this.known.atoms.of(term)));
    }
    return this.forms.get(term) as Form;
  }

  unsigned(term: Term): Form {
    return this.divide(this.congruent(term), 1n << BigInt(term.width))[1];
  }

  signed(term: Term): Form {
    return this.wrapSigned(this.congruent(term), term.width);
  }

  wrapSigned(form: Form, width: number): Form {
    const half = 1n << BigInt(width - 1);
    return this.divide(form.plus(half), 2n * half)[1].minus(half);
  }

  /** The quotient, rounded down, and the remainder. */
  divide(dividend: Form, divisor: bigint): [Form, Form] {
    const settled = this.plainQuotient(dividend, divisor);
    if (settled) return [settled, dividend.plus(settled, -divisor)];
    const [whole, rest] = splitBy(dividend, divisor);
    const shared = rest.parts.reduce((all, [, factor]) => gcd(all, factor), divisor);
    const [carried, offset] = [
      floorDivide(rest.constant, divisor),
      rest.constant - divisor * floorDivide(rest.constant, divisor),
    ];
    const reduced = new Form(
      rest.parts.map(([atom, factor]) => [atom, factor / shared]),
      offset / shared,
    );
    const [quotient, remainder] = this.divideInLowestTerms(reduced, divisor / shared);
    return [whole.plus(quotient).plus(carried), remainder.times(shared).plus(offset % shared)];
  }

  /** Nothing for a condition that joins others about different forms. */
  literal(condition: Term): Literal | undefined {
    if (!this.literals.has(condition)) {
      const literal = this.readCondition(condition);
      this.literals.set(condition, literal && unwrapped(literal));
    }
    return this.literals.get(condition);
  }

  /** A quotient of a quotient is one of the first dividend. */
  private divideInLowestTerms(dividend: Form, divisor: bigint): Form[] {
    const [[{ origin }, factor], ...others] = dividend.parts;
    if (origin.kind !== 'quotient' || factor !== 1n || others.length > 0)
      return this.known.atoms.divide(dividend, divisor).map(Form.of);
    const [quotient] = this.divide(origin.dividend.plus(dividend.constant * origin.divisor), divisor * origin.divisor);
    return [quotient, dividend.plus(quotient, -divisor)];
  }

  /** The quotient, if it needs no new atom. */
  private plainQuotient(dividend: Form, divisor: bigint): Form | undefined {
    const inOneRun = ([low, high]: Interval): boolean => floorDivide(low, divisor) === floorDivide(high, divisor);
    const [whole, rest] = splitBy(dividend, divisor);
    if (inOneRun(rest.extremes)) return whole.plus(floorDivide(rest.extremes[0], divisor));
    if (rest.atoms.some(({ origin }) => origin.kind === 'remainder')) {
      const spelt = rest.map((atom) =>
        Form.of(atom).plus((atom.origin.kind === 'remainder' && this.known.atoms.definitionOf(atom)) || 0n),
      );
      const [more, left] = splitBy(spelt, divisor);
      if (left.known !== undefined) return whole.plus(more).plus(floorDivide(left.known, divisor));
    }
    for (const [kept, form] of whole.parts.length > 0
      ? [
          [Form.of(0n), dividend],
          [whole, rest],
        ]
      : [[whole, rest]]) {
      const range = this.known.range(form, inOneRun);
      if (inOneRun(range)) return kept.plus(floorDivide(range[0], divisor));
    }
    return undefined;
  }

  private takeApart(term: Term): Form | undefined {
    const { op, args, offset, width } = term;
    const [a, b] = args;
    const truth = width === 1 && op !== 'extract' && op !== 'variable' ? this.known.truth(term) : undefined;
    if (truth !== undefined) return Form.of(BigInt(truth));
    switch (op) {
      case 'variable':
        return this.known.atoms.aliases.get(term);
      case 'add':
      case 'sub':
        return this.congruent(a).plus(this.congruent(b), op === 'add' ? 1n : -1n);
      case 'not':
        return Form.of(-1n).minus(this.congruent(a));
      case 'mul':
        return this.known.atoms.multiply(this.congruent(a), this.congruent(b));
      case 'concat':
        return this.unsigned(b).plus(this.congruent(a), 1n << BigInt(b.width));
      case 'sext':
        return this.signed(a);
      case 'extract':
        return offset === 0 ? this.congruent(a) : this.divide(this.congruent(a), 1n << BigInt(offset))[0];
      case 'udiv':
      case 'urem':
        return b.known ? this.divide(this.unsigned(a), b.known)[op === 'udiv' ? 0 : 1] : undefined;
      case 'ite': {
        const chosen = this.known.truth(a);
        return chosen === undefined ? undefined : this.congruent(args[chosen ? 1 : 2]);
      }
      case 'shl':
      case 'lshr':
      case 'ashr': {
        const [low, high] = this.known.range(this.unsigned(b));
        return low === high ? this.congruent(term.terms.build(op, width, [a, b.like(low)])) : undefined;
      }
      case 'and':
      case 'or':
      case 'xor': {
        const [x, y] = args.map((arg) => (width > 1 ? this.congruent(arg).known : undefined));
        return x === undefined || y === undefined ? undefined : this.congruent(a.like(x)[op](y));
      }
      default:
        return undefined;
    }
  }

  private readCondition(condition: Term): Literal | undefined {
    const { op, args, offset } = condition;
    const [a, b] = args;
    if (op === 'not') {
      const inner = this.literal(a);
      return inner && negated(inner);
    }
    if (op === 'and' || op === 'or' || op === 'xor') return this.joined(op, this.literal(a), this.literal(b));
    if (op === 'ite') return undefined;
    if (op === 'eq') return this.wrappedIn(this.congruent(a).minus(this.congruent(b)), a.width, [0n, 0n]);
    if (op === 'extract')
      return this.wrappedIn(this.congruent(a), offset + 1, [1n << BigInt(offset), maskOf(offset + 1)]);
    if (op !== 'ult' && op !== 'slt') return literalOf(Form.of(this.known.atoms.of(condition)), [[1n, 1n]]);
    const bias = op === 'slt' ? 1n << BigInt(a.width - 1) : 0n;
    if (b.known !== undefined)
      return this.wrappedIn(this.congruent(a).plus(bias), a.width, [0n, (b.known ^ bias) - 1n]);
    const [less, more] = args.map((arg) => (op === 'slt' ? this.signed(arg) : this.unsigned(arg)));
    return atLeastZero(more.minus(less).minus(1n));
  }

  private joined(op: 'and' | 'or' | 'xor', a: Literal | undefined, b: Literal | undefined): Literal | undefined {
    if (!a || a.form.key !== b?.form.key) return undefined;
    const [both, either] = [intersection(a.values, b.values), union(a.values, b.values)];
    const onlyOne = (): Literal['values'] => intersection(either, negated({ form: a.form, values: both }).values);
    return { form: a.form, values: op === 'and' ? both : op === 'or' ? either : onlyOne() };
  }

  /** That a form, modulo 2 to the `width`, lies in an interval. */
  private wrappedIn(form: Form, width: number, [low, high]: Interval): Literal {
    const size = 1n << BigInt(width);
    const isShort = ([least, most]: Interval): boolean => most - least < MOST_WRAPS * size;
    const [, rest] = splitBy(form, size);
    const range = width < 16 ? undefined : isShort(rest.extremes) ? rest.extremes : this.known.range(rest, isShort);
    if (!range || !isShort(range)) {
      // Moving the interval instead of the form lets conditions share a remainder.
      const start = (low - form.constant) & (size - 1n);
      const ends = [start, start - size].map((first): Interval => [first, first + high - low]);
      return literalOf(this.divide(form.withConstant(0n), size)[1], intersection(ends.toReversed(), [[0n, size - 1n]]));
    }
    const runs: Interval[] = [];
    // The run beyond the range changes nothing, but shows which limit a counter is heading for.
    for (let start = floorDivide(range[0], size) * size; start <= range[1] + size; start += size)
      runs.push([start + low, start + high]);
    return literalOf(rest, runs);
  }
}

/** A literal about a remainder as one about its dividend, if that is a word which wraps only a few times. */
function unwrapped(literal: Literal): Literal {
  const [only, ...others] = literal.form.atoms;
  if (only?.origin.kind !== 'remainder' || others.length > 0) return literal;
  const { dividend, divisor } = only.origin;
  const [low, high] = dividend.extremes;
  if (divisor < 1n << 16n || high - low >= MOST_WRAPS * divisor) return literal;
  const runs: Interval[] = [];
  for (let start = floorDivide(low, divisor) * divisor; start <= high; start += divisor)
    runs.push(...literal.values.map(([first, last]): Interval => [start + first, start + last]));
  return literalOf(dividend, runs);
}
