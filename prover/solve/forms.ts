// Polynomials with integer coefficients, over atoms that each have a range.
import { greatest, productRange } from '../terms/facts.js';

/** An unknown integer, or a product of several. The range may be narrowed, but holds at all times. */
export interface Atom {
  readonly id: number;
  min: bigint;
  max: bigint;
  /** Only a product has any. */
  readonly factors: readonly Atom[];
}

/** Multiples of atoms, added up. No coefficient is 0. */
export type Form = ReadonlyMap<Atom, bigint>;

/** Its coefficient is a form's constant. */
export const UNIT: Atom = { id: 0, min: 1n, max: 1n, factors: [] };

export function formOf(atom: Atom, coefficient: bigint = 1n): Form {
  return new Map(coefficient === 0n ? [] : [[atom, coefficient]]);
}

export function constantIn(form: Form): bigint {
  return form.get(UNIT) ?? 0n;
}

export function isConstant(form: Form): boolean {
  return form.size === Number(form.has(UNIT));
}

/** Adds `factor * parts` to `total`. */
export function accumulate<K>(total: Map<K, bigint>, parts: Iterable<readonly [K, bigint]>, factor: bigint): void {
  for (const [key, coefficient] of parts) {
    const sum = (total.get(key) ?? 0n) + (factor === 1n ? coefficient : factor * coefficient);
    if (sum === 0n) total.delete(key);
    else total.set(key, sum);
  }
}

/** `a + factor * b` */
export function added(a: Form, b: Form, factor: bigint = 1n): Form {
  const total = new Map(a);
  accumulate(total, b, factor);
  return total;
}

export function mapped<K>(form: ReadonlyMap<K, bigint>, change: (value: bigint, key: K) => bigint): Map<K, bigint> {
  const result = new Map<K, bigint>();
  for (const [key, coefficient] of form) {
    const changed = change(coefficient, key);
    if (changed !== 0n) result.set(key, changed);
  }
  return result;
}

export function residue(value: bigint, modulus: bigint): bigint {
  const rest = value % modulus;
  return rest < 0n ? rest + modulus : rest;
}

/** A congruent form, with each coefficient as near to zero as it can be. Congruent forms give the same one. */
export function reduced(form: Form, modulus: bigint): Form {
  const half = modulus >> 1n;
  return mapped(form, (coefficient) => {
    if (-half < coefficient && coefficient <= half) return coefficient;
    const rest = residue(coefficient, modulus);
    return rest > half ? rest - modulus : rest;
  });
}

/** What the ranges of its atoms allow a form to be. */
export function rangeOf(form: Form): [min: bigint, max: bigint] {
  let [min, max] = [0n, 0n];
  for (const [atom, coefficient] of form) {
    const [low, high] = [atom.min === 0n ? 0n : coefficient * atom.min, coefficient * atom.max];
    min += coefficient > 0n ? low : high;
    max += coefficient > 0n ? high : low;
  }
  return [min, max];
}

export function keyOf(form: Form): string {
  let key = '';
  for (const [atom, coefficient] of [...form].sort((a, b) => a[0].id - b[0].id)) {
    key += `${atom.id}*${coefficient.toString(32)} `;
  }
  return key;
}

export function factorsOf(atom: Atom): readonly Atom[] {
  if (atom === UNIT) return [];
  return atom.factors.length > 0 ? atom.factors : [atom];
}

/** Makes atoms, with one for each product however it is ordered. */
export class Atoms {
  private count = 0;
  private readonly products = new Map<string, Atom>();

  fresh(min: bigint, max: bigint, factors: readonly Atom[] = []): Atom {
    return { id: ++this.count, min, max, factors };
  }

  multiply(a: Form, b: Form): Form {
    const total = new Map<Atom, bigint>();
    for (const [left, factor] of a) {
      accumulate(
        total,
        Array.from(b, ([right, coefficient]) => [this.product(left, right), coefficient] as const),
        factor,
      );
    }
    return total;
  }

  private product(a: Atom, b: Atom): Atom {
    if (a === UNIT || b === UNIT) return a === UNIT ? b : a;
    const factors = [...factorsOf(a), ...factorsOf(b)].sort((x, y) => x.id - y.id);
    const key = factors.map(({ id }) => id).join();
    let atom = this.products.get(key);
    if (!atom) {
      const [min, max] = productRange(a.min, a.max, b.min, b.max);
      atom = this.fresh(a === b ? greatest(min, 0n) : min, max, factors);
      this.products.set(key, atom);
    }
    return atom;
  }
}
