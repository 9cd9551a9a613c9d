import { type Bit, type BitAlgebra, SET } from './algebra.js';

/** Gaussian elimination, with each monomial as an unknown of its own. */
export class Equations {
  /** Bits that are clear, by their leading monomial. */
  private readonly rows = new Map<number, Bit>();

  constructor(private readonly algebra: BitAlgebra) {}

  /** An equal bit that is constant, or leads with a monomial that the equations leave free. */
  reduced(bit: Bit): Bit {
    let rest = bit;
    while (rest > SET) {
      const row = this.rows.get(this.algebra.leading(rest));
      if (row === undefined) break;
      rest = this.algebra.xor(rest, row);
    }
    return rest;
  }

  /** False if the bit cannot be clear. */
  clear(bit: Bit): boolean {
    const rest = this.reduced(bit);
    if (rest > SET) this.rows.set(this.algebra.leading(rest), rest);
    return rest !== SET;
  }

  /** Which of `atoms` are set, when all that is free is clear. */
  solve(atoms: Iterable<number>): number[] {
    return [...atoms].filter((atom) => !this.clear(this.algebra.bitOf(atom)));
  }
}
