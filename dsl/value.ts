// Turns a value as it was written into bits, once it is known where the value goes.
import { maskOf } from '../core/bits/operations.js';
import { littleEndian } from '../core/bytes.js';
import { InputError } from '../core/diagnostic.js';
import { type FloatWidth, isInfinite, isNan, parseFloatText } from '../core/float-text.js';
import { parseInteger } from './integer.js';
import type { Entry, Piece, Value, ValueTarget } from './model.js';
import { didYouMean, excerpt } from './suggest.js';

/** A register, an argument or a result. Memory has no size of its own. */
interface Place {
  name: string;
  width: number;
  float: boolean;
  boolean: boolean;
  signed: boolean;
}

function placeOf(target: ValueTarget): Place | undefined {
  if (target.kind === 'memory') return undefined;
  const { name } = target;
  if (target.kind === 'register') {
    return { name, width: target.width, float: target.x87, boolean: target.width === 1, signed: false };
  }
  const { type } = target;
  const signed = type.kind === 'integer' && type.signed;
  return { name, width: type.width, float: type.kind === 'float', boolean: type.kind === 'bool', signed };
}

function refuse(entry: Entry, code: string, message: string, hint?: string): never {
  throw new InputError(code, message, entry.at, hint);
}

function notANumber(entry: Entry, text: string): never {
  const hint = /^[\da-f]+h?$/i.test(text)
    ? `write hexadecimal as 0x${excerpt(text.replace(/h$/i, ''))}`
    : (didYouMean(text, ['unchanged', 'undefined', 'true', 'false']) ??
      'write an integer such as 42, -1, 0xff, 0b101 or 0FFh, or typed lanes such as { f32: 1.5 }');
  return refuse(entry, 'bad-value', `${entry.key}: "${excerpt(text)}" is not a number`, hint);
}

function integerOf(entry: Entry, text: string): bigint {
  const value = parseInteger(text);
  if (value !== undefined) return value;
  if (/^(true|false)$/i.test(text)) return text.length === 4 ? 1n : 0n;
  if (parseFloatText(text, 64) === undefined) notANumber(entry, text);
  const shown = excerpt(text);
  const hint = `for the bits of a float, give its type: { f32: ${shown} } or { f64: ${shown} }`;
  return refuse(entry, 'float-without-type', `${entry.key} takes an integer here, and ${shown} is a float`, hint);
}

export function integerPiece(entry: Entry, text: string, offset: number, width: number, signed: boolean): Piece {
  const value = integerOf(entry, text);
  const mask = maskOf(width);
  if (value > mask || (value < 0n && ~value > mask >> 1n)) {
    const range = width > 64 ? undefined : `the range is ${~(mask >> 1n)} to ${mask} (0x${mask.toString(16)})`;
    refuse(entry, 'value-out-of-range', `${entry.key}: ${excerpt(text)} does not fit in ${width} bits`, range);
  }
  return { offset, width, bits: value & mask, shape: signed || value < 0n ? 'signed' : 'unsigned' };
}

export function floatPiece(entry: Entry, text: string, offset: number, width: FloatWidth): Piece {
  const shown = excerpt(text);
  if (!/^[+-]?[\d_]+$/.test(text) && parseInteger(text)) {
    const raw = entry.value.kind === 'lanes' && width !== 80 ? `u${width}` : 'bits';
    const hint = `write { ${raw}: ${shown} } for those bits, or the number in decimal`;
    refuse(entry, 'ambiguous-float', `${entry.key}: ${shown} could be a float's value or its bits`, hint);
  }
  const bits = parseFloatText(text, width);
  if (bits === undefined) {
    const hint = 'write a float such as 1.5, 1e-3, 0x1p-60, -0.0, inf or nan';
    refuse(entry, 'bad-value', `${entry.key}: "${shown}" is not a float`, hint);
  }
  if (isInfinite(bits, width) && !/inf/i.test(text)) {
    const message = `${entry.key}: ${shown} is too large for a ${width}-bit float`;
    refuse(entry, 'value-out-of-range', message, 'write inf if an infinity is meant');
  }
  return { offset, width, bits, shape: 'float', ...(isNan(bits, width) ? { anyNan: true } : {}) };
}

function scalarPiece(entry: Entry, { kind, text }: Value & { text: string }, place: Place | undefined): Piece {
  if (!place) {
    const type = parseInteger(text) === undefined && parseFloatText(text, 64) !== undefined ? 'f64' : 'u32';
    const hint = `give it a type, as in { ${type}: ${excerpt(text)} }, or write { bytes: "01 02" }`;
    refuse(entry, 'value-without-size', `the value at ${entry.key} has no size`, hint);
  }
  if (place.float && kind === 'number') return floatPiece(entry, text, 0, place.width as FloatWidth);
  if (place.boolean && !/^[01]$/.test(String(integerOf(entry, text)))) {
    refuse(entry, 'value-out-of-range', `${place.name} is 0 or 1, not ${excerpt(text)}`);
  }
  const piece = integerPiece(entry, text, 0, place.width, place.signed);
  return place.float ? { ...piece, shape: 'float' } : piece;
}

function lanePieces(entry: Entry, { type, items }: Value & { kind: 'lanes' }, place: Place | undefined): Piece[] {
  const width = Number(type.slice(1));
  if (type[0] !== 'f') return items.map((text, i) => integerPiece(entry, text, i * width, width, type[0] === 'i'));
  if (place?.float && place.width !== width) {
    const message = `${place.name} holds one ${place.width}-bit float, not ${type} lanes`;
    refuse(entry, 'wrong-float-type', message, `write the number alone: ${entry.key}: ${excerpt(items[0])}`);
  }
  return items.map((text, i) => floatPiece(entry, text, i * width, width as FloatWidth));
}

function refuseAsBuffer(entry: Entry): never {
  const message = `${entry.key} is not a buffer, so it takes no ${entry.placement ? 'address or offset' : 'num'}`;
  return refuse(entry, 'not-a-buffer', message, 'declare it in buffers, or give a plain value');
}

function piecesOf(entry: Entry, place: Place | undefined): Piece[] {
  const { value } = entry;
  switch (value.kind) {
    case 'number':
    case 'bits':
      return [scalarPiece(entry, value, place)];
    case 'lanes':
      return lanePieces(entry, value, place);
    case 'bytes':
      return [{ offset: 0, width: 8 * value.bytes.length, bits: littleEndian(value.bytes), shape: 'bytes' }];
    case 'zeros':
      return [{ offset: 0, width: 8 * value.count, bits: 0n, shape: 'bytes' }];
    case 'list':
      return refuse(
        entry,
        'wrong-type',
        `${entry.key} takes one value, not a list`,
        `give lanes a type, as in { u32: [1, 2] }, or declare it in buffers`,
      );
    case 'num':
    case 'none':
      return refuseAsBuffer(entry);
    default:
      return refuse(entry, 'bad-value', `${entry.key}: "${value.kind}" has a meaning only in expect`);
  }
}

/** The bits that a value spells out, lowest first. They may cover less than the whole target. */
export function encodeValue(entry: Entry, target: ValueTarget): Piece[] {
  if (entry.placement) refuseAsBuffer(entry);
  const place = placeOf(target);
  const pieces = piecesOf(entry, place);
  const last = pieces[pieces.length - 1];
  if (place && last.offset + last.width > place.width) {
    const message = `the value has ${last.offset + last.width} bits, and ${place.name} holds ${place.width}`;
    refuse(entry, 'value-out-of-range', message);
  }
  if (place?.boolean && last.bits > 1n) refuse(entry, 'value-out-of-range', `${place.name} is 0 or 1`);
  const ulps = 'ulps' in entry.value ? entry.value.ulps : undefined;
  if (ulps === undefined) return pieces;
  if (last.shape !== 'float') {
    const hint = 'name the type, as in { f32: 0.5, ulps: 2 }';
    refuse(entry, 'tolerance-without-float', `${entry.key}: ulps applies only to floats`, hint);
  }
  return pieces.map((piece) => ({ ...piece, ulps }));
}
