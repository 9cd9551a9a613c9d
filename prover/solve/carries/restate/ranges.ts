// A condition on one signed input, such as a bound on its magnitude, as a pair of limits.
import { evaluator, type Term, variablesOf } from '../../../terms/index.js';
import type { Effort } from '../../effort.js';
import { areEqual } from './equal.js';

const MAX_DEPTH = 8;

/** An equal condition. The limits are guessed by bisection from zero. */
export function asSignedRange(condition: Term, effort: Effort): Term {
  const [input, ...others] = condition.depth <= MAX_DEPTH && condition.depth > 1 ? variablesOf([condition]) : [];
  if (!input || others.length > 0 || input.width < 3) return condition;
  const run = evaluator([condition]);
  const holds = (value: bigint): boolean => run(new Map([[input, value]]))[0] === 1n;
  if (!holds(0n) || !holds(-1n)) return condition;
  const [min, max] = [-1n, 1n].map((sign) => {
    let reach = 0n;
    for (let step = 1n << BigInt(input.width - 2); step > 0n; step >>= 1n)
      if (holds(sign * (reach + step))) reach += step;
    return sign * reach;
  });
  const range = input.sge(min).and(input.slt(max + 1n));
  return areEqual(condition, range, effort) ? range : condition;
}
