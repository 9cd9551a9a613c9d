// A case's `expect` is laid over the test's: where both speak of the same bits, under any names, the case's stands.
import { maskOf } from '../../core/bits/operations.js';
import type { Piece } from '../../dsl/model.js';
import { sizeOfBuffer } from '../buffers/buffer.js';
import { sizeOf } from '../side/given.js';
import type { Expectation } from './expectation.js';

/** Bits `start` to `end` of a slot, or of memory. */
interface Span {
  space: unknown;
  start: bigint;
  end: bigint;
}

function spanOf({ spot }: Expectation): Span {
  if ('address' in spot)
    return { space: 'memory', start: 8n * spot.address, end: 8n * (spot.address + BigInt(spot.size)) };
  if ('placed' in spot) return { space: spot.placed, start: 0n, end: BigInt(8 * sizeOfBuffer(spot.placed)) };
  const { register, width } = spot.location;
  const [space, offset] = register && 'slot' in register ? [register.slot, register.offset] : [spot.location, 0];
  return { space, start: BigInt(offset), end: BigInt(offset + width) };
}

/** What is left of a piece outside bits `from` to `to`. */
function without(piece: Piece, from: number, to: number): Piece[] {
  const [start, end] = [piece.offset, piece.offset + piece.width];
  if (to <= start || from >= end) return [piece];
  const part = (offset: number, width: number): Piece => ({
    offset,
    width,
    bits: (piece.bits >> BigInt(offset - start)) & maskOf(width),
    shape: piece.shape === 'bytes' ? 'bytes' : 'unsigned',
  });
  return [...(from > start ? [part(start, from - start)] : []), ...(to < end ? [part(to, end - to)] : [])];
}

/** `unchanged` and `undefined` cannot be cut, so they give way only when covered whole. */
function uncoveredBy(under: Expectation, over: Expectation): Expectation {
  const [below, above] = [spanOf(under), spanOf(over)];
  if (below.space !== above.space) return under;
  const from = Number(above.start - below.start);
  const to = from + (typeof over.wanted === 'string' ? Number(above.end - above.start) : 8 * sizeOf(over.wanted));
  if (typeof under.wanted !== 'string')
    return { ...under, wanted: under.wanted.flatMap((piece) => without(piece, from, to)) };
  return from <= 0 && to >= below.end - below.start ? { ...under, wanted: [] } : under;
}

export function withOverlapsSettled(expectations: Expectation[]): Expectation[] {
  const own = expectations.filter(({ entry }) => !entry.inherited);
  return expectations.map((each) => (each.entry.inherited ? own.reduce(uncoveredBy, each) : each));
}
