// Finds comparisons whose outcome the types settle, such as `eax != -1`: a register reads as unsigned.
import { type Diagnostic, warning } from '../../core/diagnostic.js';
import type { Context, NodeOf } from './context.js';
import { evaluationOf } from './evaluate.js';
import { constantOf, type Integer, outcomeByRange } from './integer.js';
import type { Scope } from './scope.js';
import type { ComparisonOperator, Expression, Node } from './syntax.js';

interface Decided {
  context: Context;
  node: NodeOf<'binary'>;
  outcome: boolean;
  /** The side that is not a constant, and its value. */
  side: Node;
  value: Integer;
  other: Integer;
}

/** The conditions that `&&` joins at the top. */
function conjunctsOf(node: Node): Node[] {
  return node.kind === 'binary' && node.operator === '&&' ? node.operands.flatMap(conjunctsOf) : [node];
}

/** `0 <= n && n < 8` is a usual way to write a range, whatever the type of `n`. */
function isHarmlessBound({ node, outcome, value, other }: Decided): boolean {
  return outcome && node.operator !== '!=' && (value.least < 0n || other.least >= 0n);
}

function warningFor({ context, node, outcome, side, value, other }: Decided): Diagnostic {
  const name = context.textOf(side);
  const range = `${name} is ${value.least >= 0n ? 'unsigned, ' : ''}from ${value.least} to ${value.most}`;
  const { at } = context.error(node, '', '').diagnostic;
  const width = [8, 16, 32, 64, 128].find((each) => each >= value.bits.width) ?? 64;
  const cast = `${value.least < 0n ? 'u' : 'i'}${width}(${name})`;
  const isSignMixUp = value.least < 0n ? other.least > 0n : other.most <= 0n;
  const hint = isSignMixUp ? `to read it with the other sign, write ${cast}` : 'it checks nothing as it stands';
  return warning('decided-by-type', `"${context.textOf(node)}" is always ${outcome}: ${range}`, at, hint);
}

/** With `isClaim`, a condition that is nothing but harmless bounds is reported too. */
export function decidedByType(expression: Expression, scope: Scope, isClaim: boolean): Diagnostic[] {
  const seen = new Map<Node, Decided | undefined>();
  const evaluation = evaluationOf(expression, scope);
  evaluation.shared.onComparison = (context, node, a, b): void => {
    const outcome = outcomeByRange(node.operator as ComparisonOperator, a, b);
    const which = constantOf(a) === undefined ? 0 : 1;
    const [value, other] = which === 0 ? [a, b] : [b, a];
    // A quantifier's rounds must all agree.
    const isOpen =
      outcome === undefined ||
      constantOf(value) !== undefined ||
      (seen.has(node) && seen.get(node)?.outcome !== outcome);
    seen.set(node, isOpen ? undefined : { context, node, outcome, side: node.operands[which], value, other });
  };
  evaluation.condition(expression.root);
  const decided = [...seen.values()].filter((each) => each !== undefined);
  const claimed = (node: Node): Node[] =>
    conjunctsOf(node).flatMap((each) => (each.kind === 'quantifier' ? claimed(each.operands[2]) : each));
  const isAllDecided = isClaim && claimed(expression.root).every((node) => seen.get(node));
  return decided.filter((each) => isAllDecided || !isHarmlessBound(each)).map(warningFor);
}
