import type { Bits } from '../../core/bits/bits.js';
import type { Computed, Environment } from './environment.js';
import type { FloatLike } from './unpack.js';

export type Arithmetic = 'add' | 'subtract' | 'multiply' | 'divide' | 'squareRoot' | 'fusedMultiplyAdd';

/**
 * A faster way to the soft-float's own result. It gives nothing when it has none. With `isNegated`, the sign of some operand
 * has been flipped, which the instruction would not do to a NaN.
 */
export type Shortcut = (
  operation: Arithmetic,
  env: Environment,
  operands: readonly Bits[],
  isNegated: boolean,
) => Computed | undefined;

let current: Shortcut | undefined;

/** Offers all the arithmetic that `work` does to `shortcut` first. */
export function withShortcut<T>(shortcut: Shortcut | undefined, work: () => T): T {
  current = shortcut;
  try {
    return work();
  } finally {
    current = undefined;
  }
}

/** `negated` says which operands to take with the opposite sign. */
export function byShortcut(
  operation: Arithmetic,
  env: Environment,
  operands: readonly FloatLike[],
  negated: readonly (boolean | undefined)[] = [],
): Computed | undefined {
  if (!current || operands.some((operand) => 'format' in operand)) return undefined;
  const signed = (operands as Bits[]).map((bits, i) => (negated[i] ? bits.xor(1n << BigInt(bits.width - 1)) : bits));
  return current(operation, env, signed, negated.includes(true));
}
