// What is known of the counters and pointers in one case of a proof, and what follows from that over the integers.
import type { Term } from '../terms/index.js';
import type { Atoms } from './atoms.js';
import { boundsOf } from './eliminate.js';
import { Form } from './form.js';
import {
  hullOf,
  type Interval,
  type Intervals,
  intersection,
  isSubset,
  type Literal,
  negated,
  sizeOf,
  union,
} from './intervals.js';
import { type Knowledge, Reading } from './reading.js';
import { sharesAtoms, systemFor } from './system.js';

const DEEPEST_SPLIT = 4;
const MOST_WRAPS = 3n;

/** Thrown on finding that no input is as a ledger says. */
export class Impossible {
  constructor(readonly ledger: Ledger) {}
}

/** By key: the forms that questions have been about, and the values that they were compared with. */
export type Asked = Map<string, { form: Form; ends: Set<bigint> }>;

type Fact = Term | Literal;

function isLiteral(fact: Fact): fact is Literal {
  return 'form' in fact;
}

export function opposite(fact: Fact): Fact {
  return isLiteral(fact) ? negated(fact) : fact.not();
}

/** It never changes: `assuming` gives another. */
export class Ledger implements Knowledge {
  readonly read = new Reading(this);
  /** By the key of a primitive form. */
  private readonly ranges = new Map<string, Intervals>();
  private readonly truths = new Map<Term, boolean | undefined>();
  private readonly children = new Map<Fact, Ledger>();
  private parts: Ledger[] | undefined;

  /** `asked` collects the forms that questions have been about, which hint at what an invariant should bound. */
  constructor(
    readonly atoms: Atoms,
    readonly asked: Asked,
    private readonly parent?: Ledger,
    /** All that has been assumed, in order. */
    readonly facts: readonly Fact[] = [],
    readonly literals: ReadonlyMap<string, Literal> = new Map(),
    /** The facts that are neither a literal nor several. */
    readonly compound: readonly Term[] = [],
  ) {}

  /** The facts, for another solver. */
  get conditions(): Term[] {
    return this.facts.map((fact) => (isLiteral(fact) ? this.atoms.conditionOf(fact) : fact));
  }

  assuming(fact: Fact): Ledger {
    const child = this.children.get(fact) ?? this.extended(fact);
    this.children.set(fact, child);
    return child;
  }

  range(form: Form, enough: (range: Interval) => boolean = () => false): Interval {
    if (form.known !== undefined) return form.extremes;
    const { unit, scale } = form.primitive;
    const scaled = (values: Intervals): Interval => {
      const [low, high] = hullOf(values).map((end) => end * scale + form.constant);
      return scale > 0n ? [low, high] : [high, low];
    };
    return scaled(this.valuesOf(unit, (values) => enough(scaled(values))));
  }

  /** For a primitive form. */
  valuesOf(form: Form, enough: (values: Intervals) => boolean = () => false): Intervals {
    if (form.known !== undefined) return [form.extremes];
    if (!this.asked.has(form.key)) this.asked.set(form.key, { form, ends: new Set() });
    const fresh = this.ranges.get(form.key);
    if (fresh) return fresh;
    let values = this.literals.get(form.key)?.values ?? [form.extremes];
    for (let older = this.parent; older; older = older.parent) {
      const found = older.ranges.get(form.key);
      if (!found) continue;
      values = intersection(values, found);
      break;
    }
    if (values.length > 0 && enough(values)) return values;
    const bounds = boundsOf(form, systemFor(this.atoms, form.atoms, this.literals.values()));
    values = intersection(values, bounds ? [bounds] : []);
    if (values.length === 0) throw new Impossible(this);
    this.ranges.set(form.key, values);
    return values;
  }

  /** Whether it holds for all of the case's inputs or for none, as far as that shows without splitting the case. */
  truth(fact: Fact): boolean | undefined {
    if (isLiteral(fact)) return this.truthOfLiteral(fact);
    if (fact.known !== undefined) return fact.known === 1n;
    if (!this.truths.has(fact)) this.truths.set(fact, this.recalled(fact) ?? this.truthOfTerm(fact));
    return this.truths.get(fact);
  }

  /** Like `truth`, and tries each way in which the facts that leave a choice can hold. */
  proves(fact: Fact, depth: number = DEEPEST_SPLIT): boolean {
    const truth = this.truth(fact);
    if (truth !== undefined || depth === 0) return truth === true;
    if (!isLiteral(fact) && fact.op === 'and') return fact.args.every((each) => this.proves(each, depth));
    const parts = this.partsFor(fact);
    return parts.length > 0 && parts.every((part) => part.unlessImpossible(() => part.proves(fact, depth - 1)) ?? true);
  }

  /**
   * The same inputs, with what only follows from bounds spelt out: equations, and which side of a gap a form is on. Those
   * show up more contradictions.
   */
  sharpened(rounds: number = 2): Ledger {
    const sharper = [...this.literals.values()].flatMap(({ form, values }): Literal | [] => {
      const possible = this.valuesOf(form);
      const isSharper = possible.length < values.length || (sizeOf(possible) === 1n && sizeOf(values) > 1n);
      return isSharper ? { form, values: possible } : [];
    });
    if (sharper.length === 0 || rounds === 0) return this;
    const next = sharper.reduce((ledger: Ledger, each) => ledger.assuming(each), this);
    const sharp = next.unlessImpossible(() => next.sharpened(rounds - 1));
    if (!sharp) throw new Impossible(this);
    return sharp;
  }

  unlessImpossible<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (caught) {
      if (this.isShownImpossibleBy(caught)) return undefined;
      throw caught;
    }
  }

  isShownImpossibleBy(caught: unknown): boolean {
    return caught instanceof Impossible && caught.ledger === this;
  }

  /** An undecided condition inside one that is no literal. */
  openPartOf(condition: Term): Term {
    const open = this.read.literal(condition) ? undefined : condition.args.find((arg) => this.truth(arg) === undefined);
    return open ? this.openPartOf(open) : condition;
  }

  private recalled(condition: Term): boolean | undefined {
    for (let older = this.parent; older; older = older.parent) {
      const truth = older.truths.get(condition);
      if (truth !== undefined) return truth;
    }
    return this.facts.includes(condition) || (this.facts.includes(condition.not()) ? false : undefined);
  }

  private truthOfLiteral({ form, values }: Literal): boolean | undefined {
    const verdict = (possible: Intervals): boolean | undefined =>
      isSubset(possible, values) ? true : intersection(possible, values).length === 0 ? false : undefined;
    const possible = this.valuesOf(form, (each) => verdict(each) !== undefined);
    for (const end of values.flat()) this.asked.get(form.key)?.ends.add(end);
    return verdict(possible);
  }

  private truthOfTerm(condition: Term): boolean | undefined {
    const literal = this.read.literal(condition);
    if (literal) return this.truthOfLiteral(literal);
    const { op, args } = condition;
    const first = this.truth(args[0]);
    if (op === 'not') return first === undefined ? undefined : !first;
    if (op === 'ite') return first === undefined ? undefined : this.truth(args[first ? 1 : 2]);
    const decisive = op === 'or';
    if (op !== 'xor' && first === decisive) return decisive;
    const second = this.truth(args[1]);
    if (op !== 'xor' && second === decisive) return decisive;
    return first === undefined || second === undefined ? undefined : op === 'xor' ? first !== second : !decisive;
  }

  /** Ledgers that between them have all of this one's inputs, and each of which knows more that bears on the fact. */
  private partsFor(fact: Fact): Ledger[] {
    const halves = (by: Fact): Ledger[] => [this.assuming(by), this.assuming(opposite(by))];
    const literal = isLiteral(fact) ? fact : this.read.literal(fact);
    if (!literal) return halves(this.openPartOf(fact as Term));
    const open = this.compound.find((each) => this.truthOfTerm(each) === undefined);
    if (open) {
      this.parts ??= halves(this.openPartOf(open));
      return this.parts;
    }
    for (const { form } of [literal, ...this.literals.values()].filter((each) =>
      sharesAtoms(each.form, literal.form),
    )) {
      const values = this.literals.has(form.key) ? this.valuesOf(form) : [];
      if (values.length > 1 && form.key !== literal.form.key) return halves({ form, values: values.slice(0, 1) });
      for (const { origin } of form.atoms) {
        if (origin.kind !== 'remainder' || origin.divisor < 1n << 16n) continue;
        const wraps = Form.of(this.atoms.divide(origin.dividend, origin.divisor)[0]);
        const [low, high] = this.range(wraps);
        if (low < high && high - low < MOST_WRAPS) return halves({ form: wraps, values: [[low, low]] });
      }
    }
    return [];
  }

  private extended(fact: Fact): Ledger {
    const literals = new Map(this.literals);
    const compound: Term[] = [];
    let isEmpty = false;
    const add = (each: Fact): void => {
      const literal = isLiteral(each) ? each : this.read.literal(each);
      if (literal) {
        const { form } = literal;
        const known = this.ranges.get(form.key) ?? literals.get(form.key)?.values ?? [form.extremes];
        const values = intersection(intersection(known, literals.get(form.key)?.values ?? known), literal.values);
        isEmpty ||= values.length === 0;
        if (form.known === undefined && values.length > 0) literals.set(form.key, { form, values: union(values) });
        return;
      }
      const term = each as Term;
      const isNegated = term.op === 'not';
      const { op, args } = isNegated ? term.args[0] : term;
      const members = op === 'and' || op === 'or' ? args.map((arg) => (isNegated ? arg.not() : arg)) : [];
      if (op === (isNegated ? 'or' : 'and')) return void members.forEach(add);
      const failed = members.findIndex((member) => member === against || this.truth(member) === false);
      if (failed >= 0) add(members[1 - failed]);
      else compound.push(term);
    };
    const against = isLiteral(fact) ? undefined : fact.not();
    for (const each of [fact, ...this.compound]) add(each);
    const parts = [this, [...this.facts, fact], literals, compound] as const;
    return new (isEmpty ? EmptyLedger : Ledger)(this.atoms, this.asked, ...parts);
  }
}

/** One whose facts plainly contradict each other. */
class EmptyLedger extends Ledger {
  override truth(): never {
    throw new Impossible(this);
  }

  override valuesOf(): never {
    throw new Impossible(this);
  }
}
