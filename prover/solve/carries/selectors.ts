// The selects and masks that a translation would like to know the values of.
import { maskOf } from '../../../core/bits/operations.js';
import type { Term } from '../../terms/index.js';
import { CARRY_SPAN, type Numbers } from './numbers.js';
import { spanOf, type Value } from './value.js';

/** The premises are searched for the values of only so many. */
const MAX_NARROWED = 12;

/** A term, and all the values that it can have. */
export interface Split {
  readonly term: Term;
  readonly values: readonly bigint[];
}

export class Selectors {
  /** Those for lack of which a term was left unknown, oldest first. */
  readonly needed: Map<Term, Split> = new Map();
  /** Those that were translated exactly. */
  readonly optional: Map<Term, Split> = new Map();
  private readonly uses = new Map<Term, number>();
  /** One mask serves every word of a number. */
  private readonly narrow = new Map<Value, Value>();

  constructor(
    private readonly numbers: Numbers,
    private readonly congruent: (term: Term) => Value,
  ) {}

  /** The optional one that bears on the most words, and of those the last. */
  get likeliest(): Split | undefined {
    const usesOf = ({ term }: Split): number => this.uses.get(term) as number;
    return [...this.optional.values()].sort((a, b) => usesOf(a) - usesOf(b)).at(-1);
  }

  narrowed(value: Value): Value {
    if (spanOf(value) === 0n || this.needed.size >= MAX_NARROWED) return value;
    const narrow = this.narrow.get(value) ?? this.numbers.narrowed(value);
    this.narrow.set(value, narrow);
    return narrow;
  }

  need(term: Term, value: Value = this.congruent(term)): void {
    this.note(this.needed, term, value);
  }

  offer(term: Term): void {
    if (spanOf(this.congruent(term)) > 0n) this.note(this.optional, term, this.congruent(term));
  }

  /** Notes `term` if it has few values, or better the one term that it is computed from, if that has no more. */
  private note(splits: Map<Term, Split>, term: Term, value: Value): void {
    if (term.known !== undefined || spanOf(value) > CARRY_SPAN) return;
    const sources = term.args.filter((arg) => arg.known === undefined);
    const source = sources.length === 1 ? this.congruent(sources[0]) : undefined;
    if (source && spanOf(source) > 0n && spanOf(source) <= spanOf(value)) this.note(splits, sources[0], source);
    else {
      const values = Array.from({ length: Number(spanOf(value)) + 1 }, (_, i) => value.min + BigInt(i));
      this.uses.set(term, (this.uses.get(term) ?? 0) + 1);
      splits.set(term, { term, values: [...new Set(values.map((each) => each & maskOf(term.width)))] });
    }
  }
}
