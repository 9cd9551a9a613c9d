// How the value of an expression moves when the parts of a program are placed elsewhere.
import type { Expression } from '../expression.js';

/** How many times each part's address counts in a value. `address` is one that the value names in that part. */
export type Dependence = Map<object, { times: bigint; address: bigint }>;

export interface Places {
  /** The part of the program that a label is in, and an address inside that part. */
  locate(name: string): { part: object; address: bigint };
  equate(name: string): Expression | undefined;
  valueOf(expression: Expression): bigint;
}

export function plus(left: Dependence, right: Dependence, factor: bigint): Dependence {
  const sum = new Map(left);
  for (const [part, { times, address }] of right) {
    const before = sum.get(part);
    const total = (before?.times ?? 0n) + factor * times;
    if (total === 0n) sum.delete(part);
    else sum.set(part, { times: total, address: before?.address ?? address });
  }
  return sum;
}

const NONE: Dependence = new Map();

/** Gives a function whose result is nothing for a value that is not a sum of addresses, as `table >> 12` is not. */
export function dependenceFinder(places: Places): (expression: Expression) => Dependence | undefined {
  const ofNames = new Map<string, Dependence | undefined>();

  function ofName(name: string): Dependence | undefined {
    const value = places.equate(name);
    if (value !== undefined) return find(value);
    const { part, address } = places.locate(name);
    return new Map([[part, { times: 1n, address }]]);
  }

  function find(expression: Expression): Dependence | undefined {
    if (typeof expression === 'bigint' || expression.kind === 'register') return NONE;
    if (expression.kind === 'symbol') {
      if (!ofNames.has(expression.name)) ofNames.set(expression.name, ofName(expression.name));
      return ofNames.get(expression.name);
    }
    if (expression.kind === 'not') {
      const operand = find(expression.operand);
      return operand && plus(NONE, operand, -1n);
    }
    const { operator } = expression;
    const [left, right] = [find(expression.left), find(expression.right)];
    if (!left || !right) return undefined;
    if (operator === '+' || operator === '-') return plus(left, right, operator === '+' ? 1n : -1n);
    if (left.size === 0 && right.size === 0) return NONE;
    if (operator === '*' && right.size === 0) return plus(NONE, left, places.valueOf(expression.right));
    if (operator === '*' && left.size === 0) return plus(NONE, right, places.valueOf(expression.left));
    return undefined;
  }

  return find;
}
