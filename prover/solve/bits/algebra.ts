// Polynomials over GF(2) in normal form: a bit is the xor of a set of monomials, and a monomial the and of some atoms.
import { bitLength } from '../../../core/bits/operations.js';
import { Random } from '../../../core/random.js';
import type { Effort } from '../effort.js';

/** Twice the number of a set of monomials, plus one when negated. Equal polynomials are the same number. */
export type Bit = number;

export const CLEAR: Bit = 0;
export const SET: Bit = 1;

/** A larger product is not multiplied out, and becomes an atom. */
const MAX_PRODUCT_MONOMIALS = 64;
const MAX_DEGREE = 4;
/** A unit of effort buys this many bits of a set, which bounds the memory. */
const BITS_PER_UNIT = 128;
const BITS_SCANNED_PER_UNIT = 2048;

/** Monomial `base + i` is a member if bit `i` is set. None is above `top`. */
interface Members {
  readonly base: number;
  readonly top: number;
  readonly bits: bigint;
  readonly hash: number;
  /** The members, if there are few; worked out on demand. */
  listed?: readonly number[] | 'many';
}

function aligned({ base, bits }: Members, to: number): bigint {
  return base === to ? bits : bits << BigInt(base - to);
}

/** For lists in order. */
function inOnlyOne(a: readonly number[], b: readonly number[]): number[] {
  const found: number[] = [];
  for (let [i, j] = [0, 0]; i < a.length || j < b.length; ) {
    if (a[i] === b[j]) [i, j] = [i + 1, j + 1];
    else found.push(j === b.length || a[i] < b[j] ? a[i++] : b[j++]);
  }
  return found;
}

export class BitAlgebra {
  /** For each monomial: its atoms in order, each of which is a monomial too. */
  private readonly factors: (readonly number[])[] = [];
  private readonly singles: Bit[] = [];
  private readonly products = new Map<string, number>();
  private readonly sets: Members[] = [{ base: 0, top: 0, bits: 0n, hash: 0, listed: [] }];
  /** The hash only says where to look: sets are compared in full. */
  private readonly byHash = new Map<number, number>();
  private readonly xors = new Map<number, Bit>();
  private readonly ands = new Map<number, Bit>();
  private readonly random = new Random(0);

  constructor(readonly effort: Effort) {}

  /** A new unknown, as a monomial. */
  atom(): number {
    return this.monomial([this.factors.length]);
  }

  bitOf(monomial: number): Bit {
    return this.singles[monomial];
  }

  atomsOf(monomial: number): readonly number[] {
    return this.factors[monomial];
  }

  /** The newest monomial of a bit that is not constant. */
  leading(bit: Bit): number {
    const { base, bits } = this.sets[bit >> 1];
    return base + bitLength(bits) - 1;
  }

  /** The monomials of a bit, unless there are many. */
  monomialsOf(bit: Bit): readonly number[] | undefined {
    const set = this.sets[bit >> 1];
    if (!set.listed) {
      const found: number[] = [];
      let rest = set.bits;
      for (; rest !== 0n && found.length < MAX_PRODUCT_MONOMIALS; rest &= rest - 1n) {
        found.push(set.base + bitLength(rest & -rest) - 1);
      }
      this.effort.spend(found.length * (2 + (set.top - set.base) / BITS_SCANNED_PER_UNIT));
      set.listed = rest === 0n ? found : 'many';
    }
    return set.listed === 'many' ? undefined : set.listed;
  }

  xor(a: Bit, b: Bit): Bit {
    if (a <= SET || b <= SET || a >> 1 === b >> 1) return a ^ b;
    return this.remembered(this.xors, a, b, this.sum) ^ ((a ^ b) & 1);
  }

  and(a: Bit, b: Bit): Bit {
    if (a === CLEAR || b === CLEAR || a === (b ^ 1)) return CLEAR;
    if (a === SET || b === SET || a === b) return a === SET ? b : a;
    // (p + 1) q is p q + q, so only plain products are needed.
    let product = this.remembered(this.ands, a, b, this.product);
    if (a & 1) product = this.xor(product, b & ~1);
    if (b & 1) product = this.xor(product, a & ~1);
    return product ^ (a & b & 1);
  }

  productOf(a: number, b: number): number {
    const atoms = [...new Set([...this.factors[a], ...this.factors[b]])].sort((x, y) => x - y);
    if (atoms.length === 1) return a;
    const key = atoms.join();
    const monomial = this.products.get(key) ?? this.monomial(atoms);
    this.products.set(key, monomial);
    return monomial;
  }

  private remembered(known: Map<number, Bit>, a: Bit, b: Bit, compute: (a: Bit, b: Bit) => Bit): Bit {
    const key = (Math.max(a, b) >> 1) * 2 ** 26 + (Math.min(a, b) >> 1);
    let result = known.get(key);
    if (result === undefined) {
      result = compute.call(this, a & ~1, b & ~1);
      known.set(key, result);
    }
    return result;
  }

  private sum(a: Bit, b: Bit): Bit {
    const [x, y] = [this.sets[a >> 1], this.sets[b >> 1]];
    const [base, top] = [Math.min(x.base, y.base), Math.max(x.top, y.top)];
    // Reading the members off a long set is slow.
    const listed = Array.isArray(x.listed) && Array.isArray(y.listed) ? inOnlyOne(x.listed, y.listed) : undefined;
    this.effort.spend((listed?.length ?? 0) / 2);
    const bits = aligned(x, base) ^ aligned(y, base);
    return this.intern({
      base,
      top,
      bits,
      hash: x.hash ^ y.hash,
      listed: listed && listed.length > MAX_PRODUCT_MONOMIALS ? 'many' : listed,
    });
  }

  private product(a: Bit, b: Bit): Bit {
    const left = this.monomialsOf(a);
    const right = left && this.monomialsOf(b);
    const degree = (monomials: readonly number[]): number =>
      Math.max(...monomials.map((each) => this.factors[each].length));
    const support = (monomials: readonly number[]): number =>
      new Set(monomials.flatMap((each) => this.factors[each])).size;
    const isSmall =
      right &&
      left.length * right.length <= MAX_PRODUCT_MONOMIALS &&
      (degree(left) + degree(right) <= MAX_DEGREE || support([...left, ...right]) <= MAX_DEGREE);
    if (!isSmall) return this.bitOf(this.atom());
    let total = CLEAR;
    for (const x of left) for (const y of right) total = this.xor(total, this.bitOf(this.productOf(x, y)));
    return total;
  }

  private monomial(atoms: readonly number[]): number {
    const base = this.factors.push(atoms) - 1;
    this.singles.push(this.intern({ base, top: base, bits: 1n, hash: this.random.word() >> 2, listed: [base] }));
    return base;
  }

  private intern(set: Members): Bit {
    this.effort.spend(12 + (set.top - set.base) / BITS_PER_UNIT);
    for (let slot = set.hash; ; slot++) {
      const index = this.byHash.get(slot);
      if (index === undefined) {
        if (this.sets.length === 2 ** 26) this.effort.spend(Infinity);
        this.byHash.set(slot, this.sets.length);
        return 2 * (this.sets.push(set) - 1);
      }
      const other = this.sets[index];
      const base = Math.min(set.base, other.base);
      if (other.hash === set.hash && aligned(other, base) === aligned(set, base)) return 2 * index;
    }
  }
}
