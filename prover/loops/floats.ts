// Float arithmetic as functions about which nothing is known, but that equal operands give equal results. That only adds
// behaviours. It is all that a map needs, and spares thousands of terms for each lane.

import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import {
  add,
  type Computed,
  divide,
  type Environment,
  fusedMultiplyAdd,
  multiply,
  squareRoot,
  subtract,
  unpack,
} from '../../emulator/float/index.js';
import type { Arithmetic, Shortcut } from '../../emulator/float/shortcut.js';
import { propagateNan } from '../../emulator/float/special.js';
import type { Unknowns } from '../symbolic/unknowns.js';
import { inOrder } from '../terms/term.js';

const FLAG_COUNT = 6;

const EXACT: Record<Arithmetic, (env: Environment, ...operands: Bits[]) => Computed> = {
  add,
  subtract,
  multiply,
  divide,
  squareRoot,
  fusedMultiplyAdd: (env, a, b, c) => fusedMultiplyAdd(env, a, b, c),
};

export function opaqueFloats(unknowns: Unknowns, onUse: () => void): Shortcut {
  return (operation, env, operands, isNegated) => {
    const controls = [env.rounding, env.flushToZero, env.denormalsAreZero, env.masks];
    const isKnown = ({ known }: Bits): boolean => known !== undefined;
    if (env.unit !== 'sse' || isNegated || !controls.every(isKnown) || operands.every(isKnown)) return undefined;
    onUse();
    const [rounding, flushToZero, denormalsAreZero, masks] = controls.map((each) =>
      constant(each.width, each.known as bigint),
    );
    const fixed: Environment = { unit: 'sse', rounding, flushToZero, denormalsAreZero, masks };
    const [{ width }] = operands;
    const commutes = operation === 'add' || operation === 'multiply';
    const inputs = operands.map((each) => unknowns.terms.of(each));
    const whole = unknowns.approximate(
      {
        name: `${operation} ${width} ${controls.map(({ known }) => known)}`,
        width: width + FLAG_COUNT + 1,
        estimate(values) {
          const result = EXACT[operation](fixed, ...values.map((each) => constant(width, each)));
          const value = join([result.value, result.flags, result.roundedUp]).known as bigint;
          return { value, low: value, high: value };
        },
      },
      commutes ? inputs.toSorted(inOrder) : inputs,
    );
    const value = commutes ? firstOfTwoNaNs(env, operands, whole.low(width)) : whole.low(width);
    return { value, flags: whole.extract(width, FLAG_COUNT), roundedUp: whole.msb() };
  };
}

/** This is the one way in which the order of a sum or a product shows. */
function firstOfTwoNaNs(env: Environment, operands: readonly Bits[], otherwise: Bits): Bits {
  const [a, b] = operands.map((each) => unpack(env, each));
  return a.nan.and(b.nan).select(propagateNan(env, [a, b]).value, otherwise);
}
