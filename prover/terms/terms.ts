import type { Bits } from '../../core/bits/bits.js';
import { maskOf } from '../../core/bits/operations.js';
import { Chains } from './chains.js';
import { applyOp } from './evaluate.js';
import { anything, exactly, type Facts } from './facts.js';
import { inferFacts } from './infer.js';
import { RULES } from './rules/index.js';
import { Sums } from './sums.js';
import { inOrder, type Shape, type Site, Term, type TermOp } from './term.js';

const COMMUTATIVE: ReadonlySet<TermOp> = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq']);

/** Rules build terms, which run rules. Past these bounds on one operation, terms are kept as they come. */
const MAX_REWRITE_DEPTH = 48;
const MAX_REWRITES = 4000;

function keyOf(op: TermOp, width: number, args: readonly Term[], offset: number): string {
  return `${op} ${width} ${args[0].id} ${args[1]?.id ?? offset} ${args[2]?.id ?? ''}`;
}

/** Owns the terms of one proof. Terms of two contexts must not meet. */
export class Terms {
  readonly sums: Sums = new Sums();
  readonly chains: Chains = new Chains();
  /** For a slice that was pushed into its operands: what it was cut from, so that slices can be joined again. */
  readonly origins: Map<Term, { whole: Term; offset: number }> = new Map();
  /** What the terms made from now on are put down to. */
  site: Site | undefined;
  /** Every operation that has been asked for, with its normal form. */
  private readonly results = new Map<string, Term>();
  private count = 0;
  private depth = 0;
  private rewrites = 0;

  /** How many terms have been made. */
  get size(): number {
    return this.count;
  }

  /** The same name and width give the same variable. */
  variable(name: string, width: number): Term {
    const key = `variable ${width} ${name}`;
    return (
      this.results.get(key) ??
      this.keep(key, new Term(this, this.count++, 'variable', width, [], anything(width), 0, name))
    );
  }

  /** Negative numbers wrap. */
  constant(width: number, value: bigint | number): Term {
    const bits = BigInt(value) & maskOf(width);
    const key = `${width} ${bits.toString(16)}`;
    return (
      this.results.get(key) ?? this.keep(key, new Term(this, this.count++, 'constant', width, [], exactly(width, bits)))
    );
  }

  /** `bits` as a term: it is one already, or a constant. */
  of(bits: Bits): Term {
    if (bits instanceof Term && bits.terms === this) return bits;
    if (bits.known === undefined) throw new Error('a value that is neither a constant nor a term of this proof');
    return this.constant(bits.width, bits.known);
  }

  /** The normal form of an operation. */
  build(op: TermOp, width: number, args: readonly Term[], offset: number = 0): Term {
    return this.make(op, width, args, offset, true);
  }

  /** For rules: an operation that is in normal form as it stands. */
  verbatim(op: TermOp, width: number, args: readonly Term[]): Term {
    return this.make(op, width, args, 0, false);
  }

  /** For rules: the slice of `whole`, if it has been asked for before. */
  earlierSlice(whole: Term, offset: number, width: number): Term | undefined {
    return this.results.get(keyOf('extract', width, [whole], offset));
  }

  /** For when building was stopped from outside. Each entry made until then is true by itself, and stays. */
  abandonRewriting(): void {
    [this.depth, this.site] = [0, undefined];
  }

  private make(op: TermOp, width: number, operands: readonly Term[], offset: number, rewrite: boolean): Term {
    const args = COMMUTATIVE.has(op) && inOrder(operands[0], operands[1]) > 0 ? [operands[1], operands[0]] : operands;
    const shape: Shape = { terms: this, op, width, args, offset };
    if (op === 'ite' && args[0].known !== undefined) return args[0].known ? args[1] : args[2];
    if (args.every((arg) => arg.known !== undefined)) {
      return this.constant(width, applyOp(shape, args[0].facts.min, args[1]?.facts.min, args[2]?.facts.min));
    }
    const key = keyOf(op, width, args, offset);
    const earlier = this.results.get(key);
    if (earlier) return earlier;
    const facts = inferFacts(
      shape,
      args.map((arg) => arg.facts),
    );
    if (facts.min === facts.max) return this.keep(key, this.constant(width, facts.min));
    return this.keep(
      key,
      (rewrite ? this.rewritten(shape) : undefined) ?? this.results.get(key) ?? this.node(shape, facts),
    );
  }

  private rewritten(shape: Shape): Term | undefined {
    if (this.depth === 0) this.rewrites = 0;
    if (this.depth >= MAX_REWRITE_DEPTH || ++this.rewrites > MAX_REWRITES) return undefined;
    this.depth++;
    try {
      for (const rule of RULES[shape.op]) {
        const result = rule(shape);
        if (result) return result;
      }
      return undefined;
    } finally {
      this.depth--;
    }
  }

  private node({ op, width, args, offset }: Shape, facts: Facts): Term {
    return new Term(this, this.count++, op, width, args, facts, offset);
  }

  private keep(key: string, term: Term): Term {
    this.results.set(key, term);
    return term;
  }
}
