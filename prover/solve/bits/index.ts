// Checksums and hash rounds, by a normal form over GF(2). docs/solver.md says why each step is sound.
import type { Model, Term } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import { literalOf } from '../conjuncts.js';
import type { Effort } from '../effort.js';
import { type Bit, BitAlgebra, CLEAR } from './algebra.js';
import { Equations } from './equations.js';
import { Words } from './words.js';

function decide(conditions: readonly Term[], effort: Effort): Answer {
  const algebra = new BitAlgebra(effort);
  const words = new Words(algebra, conditions);
  if (conditions.some((condition) => words.of(condition)[0] === CLEAR)) return NONE;

  const equations = new Equations(algebra);
  const unequal: (readonly Bit[])[] = [];
  let isLinear = true;
  for (const condition of conditions) {
    const { test, holds } = literalOf(condition);
    isLinear &&= test.op === 'eq' || test.op === 'xor' || test.op === 'extract';
    const clear = test.op === 'eq' && holds ? words.differences(test) : [words.of(condition)[0] ^ 1];
    if (test.op === 'eq' && !holds) unequal.push(words.differences(test));
    else if (!clear.every((bit) => equations.clear(bit))) return NONE;
  }
  if (unequal.some((bits) => bits.every((bit) => equations.reduced(bit) === CLEAR))) return NONE;
  if (!isLinear) return UNKNOWN;

  // The rest is a guess at an input, which the caller checks.
  for (const bits of unequal) bits.some((bit) => equations.clear(bit ^ 1));
  const model: Model = new Map();
  for (const atom of equations.solve(words.inputs.keys())) {
    const { variable, index } = words.inputs.get(atom) as { variable: Term; index: number };
    model.set(variable, (model.get(variable) ?? 0n) | (1n << BigInt(index)));
  }
  return { kind: 'found', model };
}

export function byBits(conditions: readonly Term[], effort: Effort): Answer {
  return effort.attempt(() => decide(conditions, effort)) ?? UNKNOWN;
}
