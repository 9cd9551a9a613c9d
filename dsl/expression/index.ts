// Spec expressions. They are evaluated on `Bits` alone, so one definition serves numbers and the prover's terms.
import type { Bits } from '../../core/bits/bits.js';
import { CONSTANT_NAME, evaluationOf } from './evaluate.js';
import { fit, type Integer } from './integer.js';
import type { Scope } from './scope.js';
import { type Expression, errorAt, freeNames } from './syntax.js';

export { parseExpression } from './parse.js';
export type { Expression, Scope };
export { CONSTANT_NAME };

/** The names that an expression takes from its scope, in order and as they were spelt. */
export function namesIn(expression: Expression): string[] {
  return [...new Set(freeNames(expression.root))].filter((name) => !CONSTANT_NAME.test(name));
}

/** One bit. A condition that reaches something with no result, such as a division by zero, is false. */
export function evaluateCondition(expression: Expression, scope: Scope): Bits {
  const evaluation = evaluationOf(expression, scope);
  return evaluation.condition(expression.root).and(evaluation.defined);
}

/** The value, and whether it has one. */
export function evaluateInteger(expression: Expression, scope: Scope): { value: Integer; defined: Bits } {
  const evaluation = evaluationOf(expression, scope);
  return { value: evaluation.integer(expression.root), defined: evaluation.defined };
}

/** The low 64 bits of the value. */
export function evaluateAddress(expression: Expression, scope: Scope): Bits {
  const evaluation = evaluationOf(expression, scope);
  const address = fit(evaluation.integer(expression.root, 64), 64);
  if (evaluation.defined.known === 1n) return address;
  const hint = 'it divides by zero, shifts by a negative count or counts the bits of a negative number';
  throw errorAt(expression, expression.root, 'undefined-address', 'the address may have no value', hint);
}
