// Where an evaluation stands: what is bound, what has been reached, and whether all of that had a value.
import type { Bits } from '../../core/bits/bits.js';
import { TRUE } from '../../core/bits/concrete.js';
import type { InputError } from '../../core/diagnostic.js';
import { excerpt } from '../suggest.js';
import type { Float } from './float.js';
import { constantOf, type Integer, isNonZero } from './integer.js';
import type { Scope } from './scope.js';
import { type Expression, errorAt, type Node } from './syntax.js';

export type Operand = Integer | Float;
export type NodeOf<Kind extends Node['kind']> = Node & { kind: Kind };

/** A quantifier's variable. */
export interface Binding {
  value: Integer;
  /** The variable is less than this. Absent when that differs between the rounds of an outer quantifier. */
  limit?: Integer;
}

/** Why something had no value. With `mistake`, the spec is at fault and not the code. */
export interface Gap {
  error: InputError;
  mistake: boolean;
}

/** What the parts of one evaluation have in common. */
export interface Shared {
  scope: Scope;
  /** The values of names, and of definitions with what they need to have one. */
  known: Map<string, { value: Operand; context?: Context }>;
  /** How many more times quantifiers may evaluate their bodies. */
  rounds: number;
  /** Told of each comparison of integers. */
  onComparison?(context: Context, node: NodeOf<'binary'>, a: Integer, b: Integer): void;
}

export abstract class Context {
  /** False once anything that was reached had no result, such as a division by zero. */
  defined: Bits = TRUE;
  /** Whether the types leave room for that, whatever the values are. */
  mayLackValue = false;
  /** The first cause of it, where the values are numbers. */
  gap?: Gap;
  /** Whether `&&`, `||` and `?:` let control reach the part being evaluated. */
  reached: Bits = TRUE;
  /** They do on every input. */
  alwaysReached = true;
  /** Something around this evaluation keeps control from reaching it on this input. */
  isIdle = false;
  old = false;
  bindings: ReadonlyMap<string, Binding> = new Map();

  constructor(
    readonly expression: Expression,
    readonly shared: Shared,
  ) {}

  /** Whether the value of what is being evaluated cannot matter. */
  get isUnreached(): boolean {
    return this.isIdle || this.reached.known === 0n;
  }

  /** With `wrap`, an integer is right only modulo `2 ** wrap`. */
  abstract operand(node: Node, wrap?: number): Operand;
  /** An evaluation that starts where this one stands, and keeps its own account of what had a value. */
  abstract branch(expression?: Expression): Context;

  /** For a condition, which may be any integer. */
  truth(node: Node): Integer {
    const value = this.operand(node);
    if (value.kind === 'integer') return value;
    return this.fail(node, 'float-as-condition', 'a float is not a condition', 'compare it with 0');
  }

  condition(node: Node): Bits {
    return isNonZero(this.truth(node));
  }

  integer(node: Node, wrap?: number): Integer {
    return this.asInteger(node, this.operand(node, wrap));
  }

  asInteger(node: Node, value: Operand): Integer {
    if (value.kind === 'integer') return value;
    const hint = 'floats can be compared, negated, and given to abs, isnan and bits';
    return this.fail(node, 'float-arithmetic', `${this.textOf(node)} is a float, and arithmetic is on integers`, hint);
  }

  error(node: Node, code: string, message: string, hint?: string): InputError {
    return errorAt(this.expression, node, code, message, hint);
  }

  fail(node: Node, code: string, message: string, hint?: string): never {
    throw this.error(node, code, message, hint);
  }

  textOf(node: Node): string {
    return excerpt(this.expression.text.slice(node.start, node.end));
  }

  /** Notes that what is being evaluated has a value only where `condition` holds. */
  require(condition: Bits, why: () => Gap | undefined): void {
    this.mayLackValue = true;
    if (condition.known === 1n) return;
    this.defined = this.defined.and(condition.or(this.reached.not()));
    if (condition.known === 0n && this.reached.known === 1n) this.gap ??= why();
  }

  /** Takes on what a branch needs to have a value. */
  absorb(other: Context): void {
    if (other.mayLackValue) this.require(other.defined, () => other.gap);
  }

  /** Evaluates something that is reached only where `test` is, or is not, true. */
  onlyIf<T>(test: Integer, wanted: boolean, evaluate: () => T): T {
    const { reached, alwaysReached } = this;
    const fixed = constantOf(test);
    this.reached = reached.and(wanted ? isNonZero(test) : isNonZero(test).not());
    this.alwaysReached &&= fixed !== undefined && (fixed !== 0n) === wanted;
    const result = evaluate();
    Object.assign(this, { reached, alwaysReached });
    return result;
  }
}
