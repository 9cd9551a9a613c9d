import { type BinaryOp, type Comparison, maskOf, type ShiftOp, type UnaryOp } from './operations.js';

/** A plain number takes the width of the value that it meets. */
export type BitsLike = Bits | bigint | number;

/**
 * A bit vector of any width; a condition is one of width 1. Instructions, the soft-float and spec expressions are all
 * written against this class. The built-in engine supplies numbers (`Concrete`) and the prover supplies terms.
 *
 * A `Concrete` may be mixed with any other kind, so `constant()` serves everywhere.
 */
export abstract class Bits {
  abstract readonly width: number;
  /** The value, when every bit of it is known. Use it only for shortcuts that leave the meaning alone. */
  abstract readonly known: bigint | undefined;

  /** A constant of the same kind as this value. `value` is already in range. */
  abstract lift(width: number, value: bigint): Bits;
  abstract unary(op: UnaryOp): Bits;
  abstract binary(op: BinaryOp, other: Bits): Bits;
  abstract compare(op: Comparison, other: Bits): Bits;
  /** `width` bits, from bit `low` upwards. */
  abstract extract(low: number, width: number): Bits;
  /** This value above `low`. */
  abstract concat(low: Bits): Bits;
  abstract sext(width: number): Bits;
  /** On a condition: `this ? whenTrue : whenFalse`. */
  abstract ite(whenTrue: Bits, whenFalse: Bits): Bits;

  /** On an index: `items[this]`, for a kind that has a better way than a tree of `ite`. */
  lookUp?(items: readonly Bits[]): Bits;

  /** A constant as wide as this value. Negative numbers wrap. */
  like(value: bigint | number): Bits {
    return this.lift(this.width, BigInt(value) & maskOf(this.width));
  }

  /** `ite`, where one of the two may be a plain number. */
  select(whenTrue: Bits, whenFalse: BitsLike): Bits;
  select(whenTrue: BitsLike, whenFalse: Bits): Bits;
  select(whenTrue: BitsLike, whenFalse: BitsLike): Bits {
    if (this.width !== 1) throw new Error(`a condition of ${this.width} bits`);
    const model = typeof whenTrue === 'object' ? whenTrue : (whenFalse as Bits);
    return this.ite(model.matching(whenTrue), model.matching(whenFalse));
  }

  add(other: BitsLike): Bits {
    return this.binary('add', this.matching(other));
  }
  sub(other: BitsLike): Bits {
    return this.binary('sub', this.matching(other));
  }
  mul(other: BitsLike): Bits {
    return this.binary('mul', this.matching(other));
  }
  udiv(other: BitsLike): Bits {
    return this.binary('udiv', this.matching(other));
  }
  urem(other: BitsLike): Bits {
    return this.binary('urem', this.matching(other));
  }
  sdiv(other: BitsLike): Bits {
    return this.binary('sdiv', this.matching(other));
  }
  srem(other: BitsLike): Bits {
    return this.binary('srem', this.matching(other));
  }
  and(other: BitsLike): Bits {
    return this.binary('and', this.matching(other));
  }
  or(other: BitsLike): Bits {
    return this.binary('or', this.matching(other));
  }
  xor(other: BitsLike): Bits {
    return this.binary('xor', this.matching(other));
  }
  not(): Bits {
    return this.unary('not');
  }
  neg(): Bits {
    return this.like(0).sub(this);
  }
  popcount(): Bits {
    return this.unary('popcount');
  }
  clz(): Bits {
    return this.unary('clz');
  }
  ctz(): Bits {
    return this.unary('ctz');
  }

  /** A shift amount is unsigned and may have any width. Shifting by the width or more shifts everything out. */
  shl(amount: BitsLike): Bits {
    return this.shift('shl', amount);
  }
  lshr(amount: BitsLike): Bits {
    return this.shift('lshr', amount);
  }
  ashr(amount: BitsLike): Bits {
    return this.shift('ashr', amount);
  }

  eq(other: BitsLike): Bits {
    return this.compare('eq', this.matching(other));
  }
  ne(other: BitsLike): Bits {
    return this.eq(other).not();
  }
  ult(other: BitsLike): Bits {
    return this.compare('ult', this.matching(other));
  }
  ugt(other: BitsLike): Bits {
    return this.matching(other).ult(this);
  }
  ule(other: BitsLike): Bits {
    return this.ugt(other).not();
  }
  uge(other: BitsLike): Bits {
    return this.ult(other).not();
  }
  slt(other: BitsLike): Bits {
    return this.compare('slt', this.matching(other));
  }
  sgt(other: BitsLike): Bits {
    return this.matching(other).slt(this);
  }
  sle(other: BitsLike): Bits {
    return this.sgt(other).not();
  }
  sge(other: BitsLike): Bits {
    return this.slt(other).not();
  }

  bit(index: number): Bits {
    return this.extract(index, 1);
  }
  msb(): Bits {
    return this.extract(this.width - 1, 1);
  }
  low(width: number): Bits {
    return this.extract(0, width);
  }
  high(width: number): Bits {
    return this.extract(this.width - width, width);
  }
  zext(width: number): Bits {
    if (width < this.width) throw new Error(`extending ${this.width} bits to ${width}`);
    return width === this.width ? this : this.lift(width - this.width, 0n).concat(this);
  }
  /** Zero-extended or cut down, whichever `width` needs. */
  resize(width: number): Bits {
    return width < this.width ? this.low(width) : this.zext(width);
  }
  /** This value with `part` in place of the bits from `low` upwards. */
  insert(low: number, part: Bits): Bits {
    const top = low + part.width;
    const below = low === 0 ? part : part.concat(this.low(low));
    return top === this.width ? below : this.high(this.width - top).concat(below);
  }
  /** Cut into pieces of `width` bits, lowest first. */
  lanes(width: number): Bits[] {
    const lanes: Bits[] = [];
    for (let low = 0; low < this.width; low += width) lanes.push(this.extract(low, width));
    return lanes;
  }

  private matching(other: BitsLike): Bits {
    if (typeof other !== 'object') return this.like(other);
    if (other.width !== this.width) throw new Error(`mixing ${this.width} and ${other.width} bits`);
    return other;
  }

  private shift(op: ShiftOp, amount: BitsLike): Bits {
    const { width } = this;
    if (typeof amount !== 'object') return this.binary(op, this.like(amount > width ? width : amount));
    if (amount.width <= width) return this.binary(op, amount.zext(width));
    return this.binary(op, amount.ult(width).select(amount.low(width), width));
  }
}
