// Linear forms over integers.
import type { Term } from '../terms/index.js';

/** An integer that depends on the input. */
export interface Atom {
  readonly id: number;
  readonly low: bigint;
  readonly high: bigint;
  readonly origin:
    | { kind: 'term'; term: Term; signed: boolean }
    | { kind: 'quotient' | 'remainder'; dividend: Form; divisor: bigint }
    | { kind: 'product'; factors: readonly [Atom, Atom] };
}

export function gcd(a: bigint, b: bigint): bigint {
  let [x, y] = [a < 0n ? -a : a, b < 0n ? -b : b];
  while (y !== 0n) [x, y] = [y, x % y];
  return x;
}

/** For a positive divisor. */
export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return dividend >= 0n ? dividend / divisor : -((divisor - 1n - dividend) / divisor);
}

export function ceilingDivide(dividend: bigint, divisor: bigint): bigint {
  return -floorDivide(-dividend, divisor);
}

/** A constant plus multiples of atoms. */
export class Form {
  private name: string | undefined;
  private reduced: { unit: Form; scale: bigint } | undefined;

  /** `parts` are in order of their atoms' ids, and have no zero coefficient. */
  constructor(
    readonly parts: readonly (readonly [Atom, bigint])[],
    readonly constant: bigint,
  ) {}

  static of(value: bigint | Atom): Form {
    return typeof value === 'bigint' ? new Form([], value) : new Form([[value, 1n]], 0n);
  }

  get known(): bigint | undefined {
    return this.parts.length === 0 ? this.constant : undefined;
  }

  get atoms(): Atom[] {
    return this.parts.map(([atom]) => atom);
  }

  /** Names the parts, without the constant. */
  get key(): string {
    this.name ??= this.parts.map(([{ id }, factor]) => `${factor}*${id}`).join(' ');
    return this.name;
  }

  /** The form is `scale * unit + constant`, where the coefficients of `unit` share no factor and the first is positive. */
  get primitive(): { unit: Form; scale: bigint } {
    if (!this.reduced) {
      const divisor = this.parts.reduce((shared, [, factor]) => gcd(shared, factor), 0n) || 1n;
      const scale = (this.parts[0]?.[1] ?? 1n) < 0n ? -divisor : divisor;
      this.reduced = {
        scale,
        unit: new Form(
          this.parts.map(([atom, factor]) => [atom, factor / scale]),
          0n,
        ),
      };
    }
    return this.reduced;
  }

  /** This plus `factor` times the other. */
  plus(other: Form | bigint, factor: bigint = 1n): Form {
    if (typeof other === 'bigint') return this.withConstant(this.constant + factor * other);
    if (other.parts.length === 0 || factor === 0n) return this.plus(other.constant, factor);
    const parts: (readonly [Atom, bigint])[] = [];
    let i = 0;
    for (const [atom, theirs] of other.parts) {
      while (i < this.parts.length && this.parts[i][0].id < atom.id) parts.push(this.parts[i++]);
      const sum = factor * theirs + (this.parts[i]?.[0] === atom ? this.parts[i++][1] : 0n);
      if (sum !== 0n) parts.push([atom, sum]);
    }
    return new Form([...parts, ...this.parts.slice(i)], this.constant + factor * other.constant);
  }

  minus(other: Form | bigint): Form {
    return this.plus(other, -1n);
  }

  times(factor: bigint): Form {
    return ZERO.plus(this, factor);
  }

  withConstant(constant: bigint): Form {
    const form = new Form(this.parts, constant);
    [form.name, form.reduced] = [this.name, this.reduced];
    return form;
  }

  coefficientOf(atom: Atom): bigint {
    return this.parts.find(([each]) => each === atom)?.[1] ?? 0n;
  }

  /** With each atom replaced by a form. */
  map(replace: (atom: Atom) => Form): Form {
    return this.parts.reduce((sum, [atom, factor]) => sum.plus(replace(atom), factor), Form.of(this.constant));
  }

  /** The least and the greatest value that the atoms' own ranges allow. */
  get extremes(): [bigint, bigint] {
    let [low, high] = [this.constant, this.constant];
    for (const [atom, factor] of this.parts) {
      low += factor * (factor > 0n ? atom.low : atom.high);
      high += factor * (factor > 0n ? atom.high : atom.low);
    }
    return [low, high];
  }
}

export const ZERO: Form = Form.of(0n);
