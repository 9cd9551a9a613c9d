// Extracts move towards the leaves, and concats lean right: the high operand of one is never another.
import { bitLength } from '../../../core/bits/operations.js';
import { joined, piecesOf } from '../pieces.js';
import type { Shape, Term } from '../term.js';

const SHALLOW = 24;

export function sliceOfSlice({ args: [whole], offset, width }: Shape): Term | undefined {
  return whole.op === 'extract' ? whole.args[0].extract(whole.offset + offset, width) : undefined;
}

export function sliceOfConcat({ args: [whole], offset, width }: Shape): Term | undefined {
  if (whole.op !== 'concat') return undefined;
  const kept: Term[] = [];
  let start = 0;
  for (const piece of piecesOf(whole)) {
    const [from, to] = [Math.max(offset, start), Math.min(offset + width, start + piece.width)];
    if (from < to) kept.push(piece.extract(from - start, to - from));
    start += piece.width;
  }
  return joined(kept);
}

function pushed({ terms, args: [whole], offset }: Shape, slice: Term): Term {
  if (slice.args.length > 0 && slice.op !== 'extract' && slice.op !== 'concat')
    terms.origins.set(slice, { whole, offset });
  return slice;
}

export function sliceOfExtension(shape: Shape): Term | undefined {
  const [whole] = shape.args;
  if (whole.op !== 'sext') return undefined;
  const [value] = whole.args;
  const from = Math.min(shape.offset, value.width - 1);
  return pushed(shape, value.extract(from, Math.min(shape.width, value.width - from)).sext(shape.width));
}

/** Each slice copies all the history of a value, so a long one is cut only into what may be an element. */
function narrowestLane({ depth, width }: Term): number {
  if (depth <= SHALLOW) return 1;
  return width > 64 ? 8 : 32;
}

/**
 * Any bits of a bitwise operation, and the low bits of a sum or product, come from the same bits of the operands. The
 * operation narrows only to a lane, an aligned power of two, or every shift and rotate would shatter it further.
 */
export function sliceOfOperation(shape: Shape): Term | undefined {
  const { terms, offset, width } = shape;
  const [whole] = shape.args;
  const { op, args } = whole;
  if (op === 'not') return args[0].extract(offset, width).not();
  const carries = op === 'add' || op === 'sub' || op === 'mul';
  if (!carries && op !== 'and' && op !== 'or' && op !== 'xor') return undefined;
  const size = 2 ** bitLength(BigInt((carries ? 0 : offset) ^ (offset + width - 1)));
  const start = offset - (offset % size);
  const laneWidth = Math.min(size, whole.width - start);
  if (laneWidth === whole.width || size < narrowestLane(whole)) return undefined;
  // The lowest bit of a sum would become an xor, and be parted from the other bits for good.
  if (
    size === 1 &&
    (op === 'add' || op === 'sub') &&
    args.every(({ facts }) => ((facts.zeros | facts.ones) & 1n) === 0n)
  )
    return undefined;
  if (laneWidth > width) return whole.extract(start, laneWidth).extract(offset - start, width);
  return pushed(shape, terms.build(op, width, [args[0].extract(offset, width), args[1].extract(offset, width)]));
}

/** Only where an arm gets simpler: otherwise each slice would copy a whole tree of choices. */
export function sliceOfChoice(shape: Shape): Term | undefined {
  const { op, args } = shape.args[0];
  if (op !== 'ite') return undefined;
  const [condition, ...arms] = args;
  const fallsApart = (arm: Term): boolean => arm.op === 'constant' || (arm.op === 'concat' && cutsCleanly(arm, shape));
  const isInput = (arm: Term): boolean => (arm.op === 'extract' ? arm.args[0] : arm).op === 'variable';
  if (!arms.some(fallsApart) && !arms.every(isInput)) return undefined;
  const [whenTrue, whenFalse] = arms.map((arm) => arm.extract(shape.offset, shape.width));
  return pushed(shape, condition.ite(whenTrue, whenFalse));
}

function cutsCleanly(whole: Term, { offset, width }: Shape): boolean {
  let start = 0;
  for (const piece of piecesOf(whole)) {
    if (start === offset) return piece.width === width;
    start += piece.width;
  }
  return false;
}

export function leanRight({ args: [high, low] }: Shape): Term | undefined {
  return high.op === 'concat' ? joined([low, ...piecesOf(high)]) : undefined;
}

/** The two as one term that is not a concat, if they are constants or neighbouring slices. */
export function merged(high: Term, low: Term): Term | undefined {
  if (high.known !== undefined && low.known !== undefined) return high.concat(low);
  if (high.op === 'not' && low.op === 'not') return merged(high.args[0], low.args[0])?.not();
  const source = low.op === 'extract' ? low.args[0] : low;
  let [whole, offset] = high.op === 'extract' ? [high.args[0], high.offset] : [high, 0];
  if (offset < low.width) {
    const origin = high.terms.origins.get(whole);
    if (!origin || origin.offset + offset < low.width) return undefined;
    [whole, offset] = [origin.whole, origin.offset + offset];
  }
  const start = offset - low.width;
  const isNeighbour =
    source === whole || (source.op === whole.op && source.op !== 'variable')
      ? whole.extract(start, low.width) === low
      : low.known === undefined && low.terms.earlierSlice(whole, start, low.width) === low;
  return isNeighbour ? whole.extract(start, high.width + low.width) : undefined;
}

export function joinNeighbours({ args: [high, low] }: Shape): Term | undefined {
  return merged(high, low) ?? (low.op === 'concat' ? merged(high, low.args[0])?.concat(low.args[1]) : undefined);
}

export function signCopiesAbove({ args: [high, low], width }: Shape): Term | undefined {
  const bit = high.op === 'sext' ? high.args[0] : high;
  return bit.width === 1 && bit.known === undefined && bit === low.msb() ? low.sext(width) : undefined;
}

export function extendOnce({ args: [value], width }: Shape): Term | undefined {
  return value.op === 'sext' ? value.args[0].sext(width) : undefined;
}

export function extendKnownSign({ terms, args: [value], width }: Shape): Term | undefined {
  if (value.facts.signedMin >= 0n) return value.zext(width);
  return value.facts.signedMax < 0n ? terms.constant(width - value.width, -1).concat(value) : undefined;
}
