// Works out why a condition is false, in a state whose values are all numbers.
import type { Bits } from '../../core/bits/bits.js';
import type { Context, Gap, NodeOf } from './context.js';
import { evaluationOf } from './evaluate.js';
import { settle } from './float.js';
import { exactly, numberIn } from './integer.js';
import { roundOf } from './quantifiers.js';
import type { Reading, Scope } from './scope.js';
import { type Expression, isComparison, type Node } from './syntax.js';

export interface Step {
  text: string;
  bits: Bits;
  reading: Reading;
}

export interface Reason {
  /** The value of each variable at which an `all` broke. */
  at: { name: string; value: bigint }[];
  /** The sides of the comparisons that decided. */
  sides: Step[];
  /** When something in the condition had no value. */
  gap?: Gap;
}

function isLiteral(node: Node): boolean {
  return node.kind === 'integer' || node.kind === 'float' || (node.kind === 'unary' && isLiteral(node.operands[0]));
}

function stepFor(context: Context, node: Node): Step {
  const [text, value] = [context.textOf(node), context.operand(node)];
  if (value.kind === 'float') return { text, bits: settle(value), reading: 'float' };
  return { text, bits: value.bits, reading: value.least < 0n ? 'signed' : 'unsigned' };
}

function fallsShort(context: Context, node: Node, wanted: boolean): boolean {
  return context.condition(node).known !== BigInt(wanted);
}

function intoQuantifier(context: Context, node: NodeOf<'quantifier'>, wanted: boolean, reason: Reason): void {
  const [low, high] = node.operands.slice(0, 2).map((limit) => context.integer(limit));
  const [first, end] = [numberIn(low), numberIn(high)];
  // No one value is to blame when `any` finds none.
  if (node.name !== (wanted ? 'all' : 'any') || first === undefined || end === undefined) return;
  for (let value = first; value < end; value++) {
    const inner = roundOf(context, node, exactly(value), high);
    if (!fallsShort(inner, node.operands[2], wanted)) continue;
    reason.at.push({ name: node.variable, value });
    descend(inner, node.operands[2], wanted, reason);
    return;
  }
}

/** `node` should have been `wanted`, and is not. */
function descend(context: Context, node: Node, wanted: boolean, reason: Reason): void {
  const { operands } = node;
  const definition =
    node.kind === 'name' && !context.bindings.has(node.name) && context.shared.scope.definition?.(node.name);
  if (definition) descend(context.branch(definition), definition.root, wanted, reason);
  else if (node.kind === 'quantifier' && node.name !== 'sum') intoQuantifier(context, node, wanted, reason);
  else if (node.kind === 'unary' && node.operator === '!') descend(context, operands[0], !wanted, reason);
  else if (node.kind === 'conditional')
    descend(context, operands[context.condition(operands[0]).known === 0n ? 2 : 1], wanted, reason);
  else if (node.kind === 'binary' && (node.operator === '&&' || node.operator === '||')) {
    const culprits = operands.filter((operand) => fallsShort(context, operand, wanted));
    const oneIsEnough = (node.operator === '&&') === wanted;
    for (const culprit of oneIsEnough ? culprits.slice(0, 1) : culprits) descend(context, culprit, wanted, reason);
  } else {
    const shown = node.kind === 'binary' && isComparison(node.operator) ? operands : [node];
    reason.sides.push(...shown.filter((side) => !isLiteral(side)).map((side) => stepFor(context, side)));
  }
}

export function whyFalse(expression: Expression, scope: Scope): Reason {
  const context = evaluationOf(expression, scope);
  context.condition(expression.root);
  const reason: Reason = { at: [], sides: [], gap: context.gap };
  // The search goes over the same ground once for each level.
  context.shared.rounds = Number.POSITIVE_INFINITY;
  if (!reason.gap) descend(context, expression.root, true, reason);
  return reason;
}
