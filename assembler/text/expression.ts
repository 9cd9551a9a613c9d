import { LIMITS } from '../../core/limits.js';
import { Problem } from './problem.js';
import type { Register } from './registers.js';

/** A register appears only while an address is being taken apart. */
export type Expression =
  | bigint
  | { kind: 'symbol'; name: string }
  | { kind: 'not'; operand: Expression }
  | { kind: 'binary'; operator: string; left: Expression; right: Expression }
  | Register;

export function symbol(name: string): Expression {
  return { kind: 'symbol', name };
}

export function binary(operator: string, left: Expression, right: Expression): Expression {
  if (typeof left === 'bigint' && typeof right === 'bigint') return apply(operator, left, right);
  if (operator === '+' && (left === 0n || right === 0n)) return left === 0n ? right : left;
  return { kind: 'binary', operator, left, right };
}

const CEILING = 1n << BigInt(LIMITS.expressionBits);

export function withinLimit(value: bigint): bigint {
  if (value < CEILING && value > -CEILING) return value;
  throw new Problem('number-too-wide', `a value here passes the limit of ${LIMITS.expressionBits} bits`);
}

function divisor(value: bigint): bigint {
  if (value === 0n) throw new Problem('bad-expression', 'division by zero');
  return value;
}

function shiftCount(value: bigint, most: number = LIMITS.expressionBits): bigint {
  if (value < 0n || value > most) throw new Problem('bad-expression', `cannot shift by ${value}`);
  return value;
}

/** Assemblers work in 64 bits, which shows where they treat a negative number as unsigned. */
function unsigned(value: bigint): bigint {
  return value < 0n ? BigInt.asUintN(64, value) : value;
}

const OPERATIONS: Readonly<Record<string, (a: bigint, b: bigint) => bigint | boolean>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / divisor(b),
  '%': (a, b) => a % divisor(b),
  'unsigned /': (a, b) => unsigned(a) / divisor(unsigned(b)),
  'unsigned %': (a, b) => unsigned(a) % divisor(unsigned(b)),
  'as signed': (a) => BigInt.asIntN(64, a),
  'as count': (a) => shiftCount(a, 63),
  '<<': (a, b) => a << shiftCount(b),
  '>>': (a, b) => unsigned(a) >> shiftCount(b),
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '&&': (a, b) => a !== 0n && b !== 0n,
  '||': (a, b) => a !== 0n || b !== 0n,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

function apply(operator: string, left: bigint, right: bigint): bigint {
  return withinLimit(BigInt(OPERATIONS[operator](left, right)));
}

export function evaluate(expression: Expression, lookUp: (name: string) => bigint): bigint {
  if (typeof expression === 'bigint') return expression;
  switch (expression.kind) {
    case 'symbol':
      return lookUp(expression.name);
    case 'not':
      return ~evaluate(expression.operand, lookUp);
    case 'binary':
      return apply(expression.operator, evaluate(expression.left, lookUp), evaluate(expression.right, lookUp));
    case 'register':
      throw new Problem('bad-expression', `${expression.name} cannot be used in arithmetic here`);
  }
}

/** The names in an expression, added to `names`. */
export function symbolsIn(expression: Expression, names: string[] = []): string[] {
  if (typeof expression === 'bigint') return names;
  if (expression.kind === 'symbol') names.push(expression.name);
  if (expression.kind === 'not') symbolsIn(expression.operand, names);
  if (expression.kind === 'binary') symbolsIn(expression.right, symbolsIn(expression.left, names));
  return names;
}

/** Whether the value is a place rather than a number: `table + 4` is, and `end - start` is not. */
export function isAddress(expression: Expression, isPlace: (name: string) => boolean): boolean {
  if (typeof expression === 'bigint') return false;
  if (expression.kind === 'symbol') return isPlace(expression.name);
  if (expression.kind !== 'binary' || !'+-'.includes(expression.operator)) return false;
  return isAddress(expression.left, isPlace) !== isAddress(expression.right, isPlace);
}

export function isInverted(expression: Expression): boolean {
  return typeof expression !== 'bigint' && expression.kind === 'not';
}

/** Whether `value` fits in `bits`, as a signed or an unsigned number. `~x` fits wherever `x` does. */
export function fits(value: bigint, bits: number, inverted: boolean = false): boolean {
  const ceiling = 1n << BigInt(bits);
  return value < ceiling && value >= (inverted ? -ceiling : -ceiling / 2n);
}
