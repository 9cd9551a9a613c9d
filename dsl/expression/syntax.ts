import { InputError } from '../../core/diagnostic.js';
import type { Located } from '../model.js';
import { excerpt } from '../suggest.js';

export type ComparisonOperator = '==' | '!=' | '<' | '<=' | '>' | '>=';
export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%' | '<<' | '>>' | '&' | '|' | '^';
export type BinaryOperator = ArithmeticOperator | ComparisonOperator | '&&' | '||';
export type UnaryOperator = '-' | '+' | '~' | '!';

export function isComparison(operator: BinaryOperator): operator is ComparisonOperator {
  return /^([<>]=?|[=!]=)$/.test(operator);
}

/** Offsets into the expression's text. */
export interface Span {
  start: number;
  end: number;
}

export type Shape =
  | { kind: 'integer'; value: bigint }
  | { kind: 'float'; text: string }
  | { kind: 'name'; name: string }
  | { kind: 'unary'; operator: UnaryOperator }
  | { kind: 'binary'; operator: BinaryOperator }
  | { kind: 'conditional' }
  /** `name[a][b]`, with the indices for operands. Each has a suffix, which is empty or such as `.x`. */
  | { kind: 'element'; name: string; suffixes: string[] }
  /** The operands are the two limits and the body. */
  | { kind: 'quantifier'; name: 'all' | 'any' | 'sum'; variable: string }
  /** `name` is in lower case. */
  | { kind: 'call'; name: string };

export type Node = Shape & Span & { operands: Node[]; height: number };

export interface Expression extends Located {
  root: Node;
}

/** An error that points at part of an expression, where the file holds the text just as it was read. */
export function errorAt({ text, at }: Located, span: Span, code: string, message: string, hint?: string): InputError {
  const start = Math.max(0, Math.min(span.start, text.length - 1));
  const position =
    at.column !== undefined && at.length === text.length
      ? { ...at, column: at.column + start, length: Math.max(1, span.end - start) }
      : at;
  return new InputError(code, `${message}, in "${excerpt(text.trim())}"`, position, hint);
}

/** The names that a node takes from outside itself, in order. */
export function freeNames(node: Node): string[] {
  const inner = node.operands.map(freeNames);
  if (node.kind === 'quantifier') inner[2] = inner[2].filter((name) => name !== node.variable);
  return [...(node.kind === 'name' || node.kind === 'element' ? [node.name] : []), ...inner.flat()];
}
