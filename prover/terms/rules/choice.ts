import { maskOf } from '../../../core/bits/operations.js';
import { extendedFrom, joined, piecesOf, sharedCut } from '../pieces.js';
import type { Shape, Term } from '../term.js';

export function sameArms({ args: [, whenTrue, whenFalse] }: Shape): Term | undefined {
  return whenTrue === whenFalse ? whenTrue : undefined;
}

export function negatedCondition({ args: [condition, whenTrue, whenFalse] }: Shape): Term | undefined {
  return condition.op === 'not' ? condition.args[0].ite(whenFalse, whenTrue) : undefined;
}

/** Inside an arm, or a piece of one, the condition is known. */
export function repeatedCondition({ args: [condition, ...arms] }: Shape): Term | undefined {
  const repeats = (piece: Term): boolean => piece.op === 'ite' && piece.args[0] === condition;
  const pieces = arms.map(piecesOf);
  if (!pieces.some((each) => each.some(repeats))) return undefined;
  const [whenTrue, whenFalse] = pieces.map((each, arm) =>
    joined(each.map((piece) => (repeats(piece) ? piece.args[1 + arm] : piece))),
  );
  return condition.ite(whenTrue, whenFalse);
}

export function choiceOfConditions({ args: [condition, whenTrue, whenFalse], width }: Shape): Term | undefined {
  if (width !== 1) return undefined;
  if (whenTrue.known === 1n || whenTrue === condition) return condition.or(whenFalse);
  if (whenFalse.known === 0n || whenFalse === condition) return condition.and(whenTrue);
  if (whenTrue.known === 0n) return condition.not().and(whenFalse);
  if (whenFalse.known === 1n) return condition.not().or(whenTrue);
  return undefined;
}

export function choiceAsExtension({ args: [condition, whenTrue, whenFalse], width }: Shape): Term | undefined {
  if (whenTrue.known !== 0n && whenFalse.known !== 0n) return undefined;
  const [bit, value] = whenFalse.known === 0n ? [condition, whenTrue.known] : [condition.not(), whenFalse.known];
  if (value === 1n) return bit.zext(width);
  return value === maskOf(width) ? bit.sext(width) : undefined;
}

export function choiceOfEquals({ args: [condition, whenTrue, whenFalse] }: Shape): Term | undefined {
  const { op, args } = condition;
  return op === 'eq' && args.includes(whenTrue) && args.includes(whenFalse) ? whenFalse : undefined;
}

/** A choice between the values compared is their min or max, whichever way a tie goes and however they are grouped. */
export function minOrMax({ terms, args, width }: Shape): Term | undefined {
  const [{ op, args: compared }, whenTrue, whenFalse] = args;
  if (op !== 'ult' && op !== 'slt') return undefined;
  const [less, bound] = compared;
  if (less !== whenTrue && less !== whenFalse) return undefined;
  const other = less === whenTrue ? whenFalse : whenTrue;
  const limit = op === 'ult' ? 'min' : 'signedMin';
  const isJustBelow =
    bound.known !== undefined && other.known !== undefined && other.facts[limit] + 1n === bound.facts[limit];
  if (other !== bound && !isJustBelow) return undefined;
  const kind = `${op} ${less === whenTrue ? 'min' : 'max'}` as const;
  const members = [...new Set(terms.chains.membersOf(kind, [less, other]))];
  return terms.chains.termFor(kind, members, () => terms.verbatim('ite', width, args));
}

/** So a min or max of widened values is that of the values, widened. */
export function sharedExtension({ args: [condition, ...arms], width }: Shape): Term | undefined {
  const narrow = arms.find((arm) => arm.op === 'sext')?.args[0].width;
  const fits = (arm: Term): boolean =>
    (arm.op === 'sext' || arm.known !== undefined) && extendedFrom(arm) <= (narrow as number);
  if (!narrow || narrow === 1 || !arms.every(fits)) return undefined;
  return condition.ite(arms[0].low(narrow), arms[1].low(narrow)).sext(width);
}

export function sharedPiece({ args: [condition, whenTrue, whenFalse], width }: Shape): Term | undefined {
  const cut = sharedCut(whenTrue, whenFalse);
  if (cut === undefined) return undefined;
  const [highs, lows] = [
    [whenTrue.high(width - cut), whenFalse.high(width - cut)],
    [whenTrue.low(cut), whenFalse.low(cut)],
  ];
  if (highs[0] !== highs[1] && lows[0] !== lows[1]) return undefined;
  return condition.ite(highs[0], highs[1]).concat(condition.ite(lows[0], lows[1]));
}

/** An operation on constants and one choice is done in each arm, if that folds both arms, or one of a comparison. */
export function intoConstantArms({ terms, op, args, width, offset }: Shape): Term | undefined {
  const [choice, ...others] = args.filter((arg) => arg.known === undefined);
  if (others.length > 0 || choice.op !== 'ite') return undefined;
  const [condition, ...arms] = choice.args;
  const constantArms = arms.filter((arm) => arm.known !== undefined).length;
  if (constantArms < (op === 'eq' ? 1 : 2)) return undefined;
  const [whenTrue, whenFalse] = arms.map((arm) =>
    terms.build(
      op,
      width,
      args.map((arg) => (arg === choice ? arm : arg)),
      offset,
    ),
  );
  return condition.ite(whenTrue, whenFalse);
}
