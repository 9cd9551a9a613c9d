import { Bits, type BitsLike } from '../../core/bits/bits.js';
import type { BinaryOp, Comparison, UnaryOp } from '../../core/bits/operations.js';
import type { Facts } from './facts.js';
import type { Terms } from './terms.js';

export type TermOp = 'constant' | 'variable' | UnaryOp | BinaryOp | Comparison | 'extract' | 'concat' | 'sext' | 'ite';

/** An operation and its operands, which need not be a term yet. */
export type Shape = Pick<Term, 'terms' | 'op' | 'width' | 'args' | 'offset'>;

/** Values of variables. A variable that is missing is 0. */
export type Model = Map<Term, bigint>;

/** An instruction of one side. */
export interface Site {
  readonly side: number;
  readonly address: bigint;
}

/** What `Bits` derives from the primitives is a term too. */
export interface Term {
  add(other: BitsLike): Term;
  sub(other: BitsLike): Term;
  mul(other: BitsLike): Term;
  udiv(other: BitsLike): Term;
  urem(other: BitsLike): Term;
  sdiv(other: BitsLike): Term;
  srem(other: BitsLike): Term;
  and(other: BitsLike): Term;
  or(other: BitsLike): Term;
  xor(other: BitsLike): Term;
  shl(other: BitsLike): Term;
  lshr(other: BitsLike): Term;
  ashr(other: BitsLike): Term;
  eq(other: BitsLike): Term;
  ne(other: BitsLike): Term;
  ult(other: BitsLike): Term;
  ugt(other: BitsLike): Term;
  ule(other: BitsLike): Term;
  uge(other: BitsLike): Term;
  slt(other: BitsLike): Term;
  sgt(other: BitsLike): Term;
  sle(other: BitsLike): Term;
  sge(other: BitsLike): Term;
  not(): Term;
  neg(): Term;
  popcount(): Term;
  clz(): Term;
  ctz(): Term;
  msb(): Term;
  like(value: bigint | number): Term;
  bit(index: number): Term;
  low(width: number): Term;
  high(width: number): Term;
  zext(width: number): Term;
  resize(width: number): Term;
  insert(low: number, part: Bits): Term;
  lanes(width: number): Term[];
}

/**
 * A node of a hash-consed DAG: two terms of one context with the same structure are the same object.
 *
 * `args` is [high, low] for concat and [condition, whenTrue, whenFalse] for ite; binary operations have exactly two.
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only narrows methods that Bits implements
export class Term extends Bits {
  /** Set for constants alone. */
  readonly known: bigint | undefined;
  /** The longest way down to a variable or a constant. */
  readonly depth: number;
  /** The instruction that first computed it, or what it was rebuilt from. Only reports use it. */
  readonly site: Site | undefined;

  constructor(
    readonly terms: Terms,
    /** Counts up from 0, so a term's id is greater than those of its arguments. */
    readonly id: number,
    readonly op: TermOp,
    readonly width: number,
    readonly args: readonly Term[],
    /** What holds of the value for every input. */
    readonly facts: Facts,
    /** The lowest bit that an extract takes. */
    readonly offset: number = 0,
    /** The name of a variable. */
    readonly name: string = '',
  ) {
    super();
    this.known = op === 'constant' ? facts.min : undefined;
    this.site = terms.site;
    this.depth = args.reduce((deepest, arg) => Math.max(deepest, arg.depth + 1), 0);
  }

  lift(width: number, value: bigint): Term {
    return this.terms.constant(width, value);
  }

  unary(op: UnaryOp): Term {
    return this.terms.build(op, this.width, [this]);
  }

  binary(op: BinaryOp, other: Bits): Term {
    return this.terms.build(op, this.width, [this, this.terms.of(other)]);
  }

  compare(op: Comparison, other: Bits): Term {
    return this.terms.build(op, 1, [this, this.terms.of(other)]);
  }

  extract(low: number, width: number): Term {
    if (low < 0 || width < 1 || low + width > this.width) {
      throw new Error(`taking ${width} bits at ${low} from ${this.width}`);
    }
    return width === this.width ? this : this.terms.build('extract', width, [this], low);
  }

  concat(low: Bits): Term {
    return this.terms.build('concat', this.width + low.width, [this, this.terms.of(low)]);
  }

  sext(width: number): Term {
    if (width < this.width) throw new Error(`extending ${this.width} bits to ${width}`);
    return width === this.width ? this : this.terms.build('sext', width, [this]);
  }

  ite(whenTrue: Bits, whenFalse: Bits): Term {
    return this.terms.build('ite', whenTrue.width, [this, this.terms.of(whenTrue), this.terms.of(whenFalse)]);
  }
}

/** Constants go last, and the rest by age. */
export function inOrder(a: Term, b: Term): number {
  return Number(a.known !== undefined) - Number(b.known !== undefined) || a.id - b.id;
}
