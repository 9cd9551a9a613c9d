// The bits of a sum are new atoms, unless the sum is shown to equal an earlier one. Samples only say which to try.
import { maskOf } from '../../../core/bits/operations.js';
import { accumulate } from '../forms.js';
import { type Bit, type BitAlgebra, SET } from './algebra.js';

/** Lowest bit first. */
export type Word = readonly Bit[];
/** Multiples of words, added up. */
export type Parts = readonly (readonly [Word, bigint])[];

/** A bit of more atoms than this is not written as an integer polynomial, and stands for itself. */
const MAX_SUPPORT = 4;
const MAX_CANDIDATES = 3;
const MAX_ALIKE = 64;
const SMALL_FACTOR_BITS = 4;
const KEY_BITS = 2;

/** Over integers. Keys from 0 up are monomials, `CONSTANT` is 1, and the rest are bits that stand for themselves. */
type Polynomial = Map<number, bigint>;
const CONSTANT = -1;

interface Sum {
  readonly parts: Parts;
  readonly word: Word;
  readonly samples: readonly bigint[];
  /** The bits below this one belong to a narrower sum. */
  readonly shared: number;
  /** The atom of that bit. The others follow it. */
  readonly first: number;
}

export class Sums {
  private readonly bySamples = new Map<string, Sum[]>();
  private readonly owners = new Map<number, Sum>();
  private readonly polynomials = new Map<Bit, Polynomial>();

  constructor(private readonly algebra: BitAlgebra) {}

  wordFor(parts: Parts, samples: readonly bigint[]): Word {
    const width = parts[0][0].length;
    const key = samples.map((value) => value & maskOf(Math.min(width, KEY_BITS))).join();
    const others = this.bySamples.get(key) ?? [];
    const overlap = ({ word }: Sum): number => Math.min(width, word.length);
    const match = others
      .filter((other) => samples.every((value, i) => ((value ^ other.samples[i]) & maskOf(overlap(other))) === 0n))
      .sort((a, b) => overlap(b) - overlap(a))
      .slice(0, MAX_CANDIDATES)
      .find((other) => this.isZero([...parts, [other.word, -1n]], overlap(other)));
    const word = match?.word.slice(0, width) ?? [];
    const shared = word.length;
    if (shared === width) return word;
    const atoms = Array.from({ length: width - shared }, () => this.algebra.atom());
    const sum = { parts, word, samples, shared, first: atoms[0] };
    for (const atom of atoms) {
      word.push(this.algebra.bitOf(atom));
      this.owners.set(atom, sum);
    }
    this.bySamples.set(key, [sum, ...others.slice(0, MAX_ALIKE)]);
    return word;
  }

  /**
   * Whether the parts are shown to add up to a multiple of 2^width. The newest sum among them is replaced by its own
   * parts, again and again, until nothing is left.
   */
  isZero(parts: Parts, width: number): boolean {
    const total: Polynomial = new Map();
    this.add(total, parts, 1n, width);
    for (let limit = Infinity; total.size > 0; ) {
      this.algebra.effort.spend(total.size / 4);
      let newest = -1;
      for (const key of total.keys())
        if (key >= 0) newest = Math.max(newest, this.algebra.atomsOf(key).at(-1) as number);
      const sum = this.owners.get(newest);
      if (!sum || newest >= limit) return false;
      const factor = this.factorOf(sum, total, width);
      // The word is its parts less some multiple of 2^length, which has to vanish.
      if (BigInt.asUintN(width, factor << BigInt(sum.word.length)) !== 0n) return false;
      this.add(total, [[sum.word, -1n], ...sum.parts], factor, width);
      limit = sum.first;
    }
    return true;
  }

  /** A guess at how many times `total` holds the sum's word. */
  private factorOf({ word, first, shared }: Sum, total: Polynomial, width: number): bigint {
    const [own, lowest] = [first, this.algebra.leading(word[0])].map((atom) => total.get(atom) ?? 0n);
    const small = BigInt.asIntN(width, own) >> BigInt(shared);
    const isSmall = BigInt.asIntN(SMALL_FACTOR_BITS, small) === small;
    return !isSmall && BigInt.asUintN(width, lowest << BigInt(shared)) === own ? lowest : small;
  }

  private add(total: Polynomial, parts: Parts, factor: bigint, width: number): void {
    const mask = maskOf(width);
    for (const [word, coefficient] of parts) {
      let weight = (factor * coefficient) & mask;
      for (let i = 0; i < word.length && weight !== 0n; i++, weight = (weight << 1n) & mask) {
        const polynomial = this.polynomialOf(word[i]);
        this.algebra.effort.spend(polynomial.size);
        for (const [key, multiple] of polynomial) {
          const sum = ((total.get(key) ?? 0n) + weight * multiple) & mask;
          if (sum === 0n) total.delete(key);
          else total.set(key, sum);
        }
      }
    }
  }

  private polynomialOf(bit: Bit): Polynomial {
    let polynomial = this.polynomials.get(bit);
    if (!polynomial) {
      polynomial = new Map(bit & 1 ? [[CONSTANT, 1n]] : []);
      if (bit > SET)
        accumulate(polynomial, bit & 1 ? this.polynomialOf(bit ^ 1) : this.expanded(bit), bit & 1 ? -1n : 1n);
      this.polynomials.set(bit, polynomial);
    }
    return polynomial;
  }

  /** p xor m is p + m - 2 p m. */
  private expanded(bit: Bit): Polynomial {
    const { algebra } = this;
    const monomials = algebra.monomialsOf(bit);
    const isShort = monomials && monomials.length < 2 ** MAX_SUPPORT;
    if (!isShort || new Set(monomials.flatMap((monomial) => algebra.atomsOf(monomial))).size > MAX_SUPPORT)
      return new Map([[-bit, 1n]]);
    const total: Polynomial = new Map();
    for (const monomial of monomials) {
      const products = Array.from(total, ([key, multiple]) => [algebra.productOf(key, monomial), multiple] as const);
      accumulate(total, products, -2n);
      accumulate(total, [[monomial, 1n]], 1n);
    }
    return total;
  }
}
