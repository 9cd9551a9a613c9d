// The inputs as atoms.
import { maskOf } from '../../../core/bits/operations.js';
import type { Model, Term } from '../../terms/index.js';
import { literalOf } from '../conjuncts.js';
import type { Atom, Atoms } from '../forms.js';
import { plus, power, unknown, type Value, ZERO } from './value.js';

/** For the variables that are bounded on both sides of zero. */
function signedRangesIn(literals: readonly Term[]): Map<Term, { min: bigint; max: bigint }> {
  const [lows, highs] = [new Map<Term, bigint>(), new Map<Term, bigint>()];
  for (const { test, holds } of literals.map(literalOf)) {
    const [variable, limit] = test.op === 'slt' ? test.args : [];
    if (variable?.op === 'variable' && limit.known !== undefined)
      (holds ? highs : lows).set(variable, limit.facts.signedMin);
  }
  const ranges = [...lows].map(
    ([variable, min]) => [variable, { min, max: (highs.get(variable) ?? 0n) - 1n }] as const,
  );
  return new Map(ranges.filter(([, { min, max }]) => min < 0n && max >= 0n));
}

export class Variables {
  /** For the atoms that are bits of a variable: which. */
  readonly inputs: Map<Atom, { variable: Term; offset: number }> = new Map();
  private readonly cuts = new Map<Term, Set<number>>();
  private readonly signedRanges: Map<Term, { min: bigint; max: bigint }>;

  /** The ranges of the atoms are those for the inputs that meet `given`. */
  constructor(
    private readonly atoms: Atoms,
    terms: readonly Term[],
    given: readonly Term[],
  ) {
    this.signedRanges = signedRangesIn(given);
    for (const { op, args, offset, width } of terms) {
      if (op !== 'extract' || args[0].op !== 'variable') continue;
      this.cuts.set(args[0], (this.cuts.get(args[0]) ?? new Set<number>()).add(offset).add(offset + width));
    }
  }

  /** Congruent to the variable. Each piece that the code cuts it into is an atom, so that those cuts need no division. */
  valueOf(variable: Term): Value {
    const piece = (offset: number, min: bigint, max: bigint): Value => {
      const atom = this.atoms.fresh(min, max);
      this.inputs.set(atom, { variable, offset });
      return unknown(atom);
    };
    const range = this.signedRanges.get(variable);
    if (range) return piece(0, range.min, range.max);
    const cuts = [...new Set([0, variable.width, ...(this.cuts.get(variable) ?? [])])].sort((a, b) => a - b);
    return cuts
      .slice(0, -1)
      .reduce((total, offset, i) => plus(total, piece(offset, 0n, maskOf(cuts[i + 1] - offset)), power(offset)), ZERO);
  }

  modelOf(values: (input: Atom) => bigint): Model {
    const model: Model = new Map();
    for (const [atom, { variable, offset }] of this.inputs) {
      model.set(variable, (model.get(variable) ?? 0n) | ((values(atom) << BigInt(offset)) & maskOf(variable.width)));
    }
    return model;
  }
}
