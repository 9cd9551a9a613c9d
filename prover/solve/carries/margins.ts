// What is given about the factors of a product says something of the product.
import { type Atom, type Atoms, UNIT } from '../forms.js';
import { product, unknown, type Value, within } from './value.js';

function touches(margin: Value, { size }: Value): boolean {
  return [...size.keys()].some((atom) => atom !== UNIT && margin.size.has(atom));
}

export class Margins {
  /** Sums of inputs that are never negative, each with the atoms that it has been multiplied by. */
  private readonly naturals = new Map<Value, Set<Atom>>();
  /** The same for carries less the values that they are fixed at, as Karatsuba's method has. */
  private readonly zeros = new Map<Value, Set<Atom>>();

  constructor(
    private readonly atoms: Atoms,
    private readonly remainderOf: (atom: Atom) => Value | undefined,
  ) {}

  addNatural(margin: Value): void {
    this.naturals.set(margin, new Set());
  }

  addZero(margin: Value): void {
    if ([...margin.size.keys()].every((atom) => atom.factors.length === 0)) this.zeros.set(margin, new Set());
  }

  /** Values that lie within their ranges. */
  *boundsOnProduct(a: Value, b: Value): Generator<Value> {
    for (const [own, other] of [
      [a, b],
      [b, a],
    ]) {
      yield* this.naturalProducts(own, other);
      yield* this.zeroProducts(own, other);
    }
  }

  /** The product of two things that are not negative is not negative. */
  private *naturalProducts(a: Value, b: Value): Generator<Value> {
    for (const [margin, done] of this.naturals) {
      for (const atom of touches(margin, a) ? b.exact.keys() : []) {
        if (atom === UNIT || atom.min < 0n || done.has(atom) || atom.factors.length > 0 || this.remainderOf(atom))
          continue;
        done.add(atom);
        const whole = product(this.atoms, margin, unknown(atom));
        yield within(whole, 0n, whole.max);
      }
    }
  }

  /** Zero times anything is zero. Only a product of words that both have a fixed carry is worth it. */
  private *zeroProducts(a: Value, b: Value): Generator<Value> {
    const isWord = ({ size }: Value): boolean => [...size.keys()].some((atom) => this.remainderOf(atom));
    for (const [margin, done] of isWord(a) && isWord(b) ? this.zeros : []) {
      const others = touches(margin, a) ? [...this.zeros.keys()].filter((other) => touches(other, b)) : [];
      for (const atom of others.flatMap(({ size }) => [...size.keys()])) {
        if (atom === UNIT || done.has(atom)) continue;
        done.add(atom);
        yield within(product(this.atoms, margin, this.remainderOf(atom) ?? unknown(atom)), 0n, 0n);
      }
    }
  }
}
