// The integers that forms are made of. Each is defined whatever the input, so that all cases can share them.
import { bitLength } from '../../core/bits/operations.js';
import { greatest, productRange } from '../terms/facts.js';
import type { Term, Terms } from '../terms/index.js';
import { type Atom, Form, floorDivide, ZERO } from './form.js';
import type { Literal } from './intervals.js';

/** Wide enough for a count that fills a register, signed or not, and goes one further. */
export const COUNTER_WIDTH = 66;

export class Atoms {
  private readonly known = new Map<string, Atom>();
  private readonly definitions = new Map<Atom['origin'], Form>();
  private readonly counters = new Map<Term, Atom>();
  /** Forms that equal some terms, modulo 2 to their width. */
  readonly aliases = new Map<Term, Form>();

  /** `isWhole` tells the terms that are not to be taken apart. */
  constructor(
    readonly terms: Terms,
    readonly isWhole: (term: Term) => boolean,
  ) {}

  /** Has a variable read by way of a whole term that adds a constant to it, so that the two are seen to be related. */
  readThrough(whole: Term): void {
    const [variable, known] = [whole.args[0], whole.args[1]?.known];
    if (whole.op === 'add' && known !== undefined) this.aliases.set(variable, Form.of(this.of(whole)).minus(known));
  }

  /** A new signed variable, or the one that has this name. */
  counter(name: string): Atom {
    const term = this.terms.variable(name, COUNTER_WIDTH);
    const { signedMin, signedMax } = term.facts;
    const atom = this.intern(`term ${term.id}`, [signedMin, signedMax], { kind: 'term', term, signed: true });
    this.counters.set(term, atom);
    return atom;
  }

  /** A counter, or else the unsigned value of the term. */
  of(term: Term): Atom {
    const { min, max } = term.facts;
    return this.counters.get(term) ?? this.intern(`term ${term.id}`, [min, max], { kind: 'term', term, signed: false });
  }

  /** The quotient, rounded down, and the remainder. */
  divide(dividend: Form, divisor: bigint): [Atom, Atom] {
    const key = `${dividend.key} + ${dividend.constant} / ${divisor}`;
    const [low, high] = dividend.extremes.map((end) => floorDivide(end, divisor));
    return [
      this.intern(`quotient ${key}`, [low, high], { kind: 'quotient', dividend, divisor }),
      this.intern(`remainder ${key}`, [0n, divisor - 1n], { kind: 'remainder', dividend, divisor }),
    ];
  }

  /** Nothing if that would multiply more than two atoms. */
  multiply(a: Form, b: Form): Form | undefined {
    const hasProduct = ({ parts }: Form): boolean => parts.some(([{ origin }]) => origin.kind === 'product');
    if (a.known === undefined && b.known === undefined && (hasProduct(a) || hasProduct(b))) return undefined;
    return a
      .withConstant(0n)
      .map((x) =>
        b
          .withConstant(0n)
          .map((y) => Form.of(this.product(x, y)))
          .plus(Form.of(x), b.constant),
      )
      .plus(b, a.constant);
  }

  product(a: Atom, b: Atom): Atom {
    const factors: [Atom, Atom] = a.id < b.id ? [a, b] : [b, a];
    const range = productRange(a.low, a.high, b.low, b.high);
    return this.intern(`product ${factors.map(({ id }) => id)}`, range, { kind: 'product', factors });
  }

  /** A form that is zero, and ties a quotient or a remainder to its dividend. */
  definitionOf({ origin }: Atom): Form | undefined {
    if (origin.kind !== 'quotient' && origin.kind !== 'remainder') return undefined;
    if (!this.definitions.has(origin)) {
      const [quotient, remainder] = this.divide(origin.dividend, origin.divisor).map(Form.of);
      this.definitions.set(origin, origin.dividend.plus(quotient, -origin.divisor).minus(remainder));
    }
    return this.definitions.get(origin);
  }

  /** The terms that an atom is computed from. */
  leavesOf({ origin }: Atom): Term[] {
    if (origin.kind === 'term') return [origin.term];
    return (origin.kind === 'product' ? origin.factors : origin.dividend.atoms).flatMap((atom) => this.leavesOf(atom));
  }

  /** With other forms in place of some atoms, also where those are factors. Nothing if they are divided. */
  substitute(form: Form, replacements: ReadonlyMap<Atom, Form>): Form | undefined {
    const leaves = new Set([...replacements.keys()].flatMap((atom) => this.leavesOf(atom)));
    const replace = (atom: Atom): Form | undefined => {
      const { origin } = atom;
      if (!this.leavesOf(atom).some((leaf) => leaves.has(leaf))) return Form.of(atom);
      const [a, b] = origin.kind === 'product' ? origin.factors.map(replace) : [];
      return replacements.get(atom) ?? (a && b && this.multiply(a, b));
    };
    const parts = form.atoms.map(replace);
    return parts.every((part) => part !== undefined) ? form.map((atom) => parts[form.atoms.indexOf(atom)]) : undefined;
  }

  /** The form's value, modulo 2 to the `width`. */
  termOf(form: Form, width: number): Term {
    return form.parts
      .reduce((sum, [atom, factor]) => sum.add(this.termOfAtom(atom, width).mul(factor)), this.terms.constant(width, 0))
      .add(form.constant);
  }

  conditionOf({ form, values }: Literal): Term {
    const value = this.exactly(form);
    const within = ([low, high]: readonly [bigint, bigint]): Term =>
      low === high ? value.eq(low) : value.sge(low).and(value.sle(high));
    return values.reduce((any, interval) => any.or(within(interval)), value.lift(1, 0n));
  }

  /** As a signed term that is wide enough. */
  private exactly(form: Form, spare: bigint = 0n): Term {
    const [low, high] = form.extremes;
    return this.termOf(form, bitLength(greatest(greatest(-low, high), spare) + spare) + 1);
  }

  private termOfAtom({ origin }: Atom, width: number): Term {
    if (origin.kind === 'product')
      return this.termOfAtom(origin.factors[0], width).mul(this.termOfAtom(origin.factors[1], width));
    const signed = (term: Term): Term => (term.width < width ? term.sext(width) : term.low(width));
    if (origin.kind === 'term') return origin.signed ? signed(origin.term) : origin.term.resize(width);
    const { dividend, divisor, kind } = origin;
    if ((divisor & (divisor - 1n)) === 0n) {
      const shift = bitLength(divisor) - 1;
      return kind === 'remainder'
        ? this.termOf(dividend, shift).resize(width)
        : this.termOf(dividend, width + shift).high(width);
    }
    const below = floorDivide(dividend.extremes[0], divisor);
    const natural = this.exactly(dividend.minus(below * divisor), divisor);
    return kind === 'remainder' ? natural.urem(divisor).resize(width) : natural.udiv(divisor).resize(width).add(below);
  }

  private intern(key: string, [low, high]: readonly bigint[], origin: Atom['origin']): Atom {
    const atom = this.known.get(key) ?? { id: this.known.size, low, high, origin };
    this.known.set(key, atom);
    return atom;
  }
}

/** The part of a form whose coefficients `divisor` divides, over `divisor`, and the rest with the constant. */
export function splitBy(form: Form, divisor: bigint): [whole: Form, rest: Form] {
  const whole = form.parts.filter(([, factor]) => factor % divisor === 0n);
  if (whole.length === 0) return [ZERO, form];
  return [
    new Form(
      whole.map(([atom, factor]) => [atom, factor / divisor]),
      0n,
    ),
    new Form(
      form.parts.filter(([, factor]) => factor % divisor !== 0n),
      form.constant,
    ),
  ];
}
