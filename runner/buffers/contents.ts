// What `given` and `expect` say under a buffer's name.
import { maskOf } from '../../core/bits/operations.js';
import { littleEndian } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import type { FloatWidth } from '../../core/float-text.js';
import { type Expression, parseExpression } from '../../dsl/expression/index.js';
import { parseInteger } from '../../dsl/integer.js';
import type { Entry, Piece, Value } from '../../dsl/model.js';
import { encodeValue, floatPiece, integerPiece } from '../../dsl/value.js';
import { findBuffer, type Names } from '../side/names.js';
import { type DeclaredBuffer, type Extent, sizeOfBuffer } from './buffer.js';

/** One entry of `given` for a buffer. */
export interface BufferPin {
  entry: Entry;
  buffer: DeclaredBuffer;
  address?: Expression;
  /** Bytes into a page. */
  offset?: number;
  hasContents: boolean;
}

/** Without quotes, a number or the name of a buffer is an address. So is a number in quotes, except for a string. */
export function textIn(value: Value, buffer: DeclaredBuffer, side: Names): string | undefined {
  if (value.kind !== 'number' || buffer.element.bytes !== 1) return undefined;
  const { text, quoted } = value;
  if (parseInteger(text) !== undefined) return buffer.count === 'string' ? quoted : undefined;
  const isAddress = findBuffer(side, /^\w+(?=\s*([-+].*)?$)/.exec(text)?.[0] ?? '') !== undefined;
  return quoted ?? (isAddress ? undefined : text);
}

export function resolveBufferPin(entry: Entry, buffer: DeclaredBuffer, side: Names): BufferPin {
  const { value, placement, at } = entry;
  const isAddress = value.kind === 'number' && textIn(value, buffer, side) === undefined;
  const written = isAddress
    ? { text: value.text, at }
    : placement && 'address' in placement
      ? placement.address
      : undefined;
  const hasContents = !isAddress && value.kind !== 'none';
  if (hasContents && buffer.access === 'write') {
    const message = `${buffer.name} starts undefined, since its access is write`;
    throw new InputError('undefined-contents', message, at, 'leave it out of given, or give it "access: both"');
  }
  const offset = placement && 'offset' in placement ? placement.offset : undefined;
  return { entry, buffer, address: written && parseExpression(written), offset, hasContents };
}

function bytesPiece(bytes: Uint8Array): Piece {
  return { offset: 0, width: 8 * bytes.length, bits: littleEndian(bytes), shape: 'bytes' };
}

function elementPiece(
  entry: Entry,
  text: string,
  index: number,
  { element }: DeclaredBuffer,
  isExpect: boolean,
): Piece {
  const { bytes, width, reading } = element;
  const offset = 8 * bytes * index;
  if (isExpect && /^undefined$/i.test(text)) return { offset, width, bits: 0n, shape: 'unsigned', isUndefined: true };
  if (reading === 'float') return floatPiece(entry, text, offset, width as FloatWidth);
  return integerPiece(entry, text, offset, width, reading === 'signed');
}

/** A number takes its size from the buffer, so without `size` it has whole elements and no more than it needs. */
function numberPiece(entry: Entry, text: string, { element }: DeclaredBuffer, size: number | undefined): Piece[] {
  const value = parseInteger(text) ?? 0n;
  let width = 8 * (size ?? element.bytes);
  while (size === undefined && value > maskOf(width)) width += 8 * element.bytes;
  return width > 0 || value !== 0n ? [integerPiece(entry, text, 0, Math.max(1, width), false)] : [];
}

/** The rows' bits, end to end. Text has a NUL unless it just fills the `size` bytes that the buffer has. */
export function contentsOf(
  entry: Entry,
  buffer: DeclaredBuffer,
  side: Names,
  { size, isExpect = false }: { size?: number; isExpect?: boolean },
): Piece[] {
  const { value } = entry;
  const text = textIn(value, buffer, side);
  if (text !== undefined) {
    const fills = Buffer.byteLength(text) === size && buffer.count !== 'string';
    return size === 0 && fills ? [] : [bytesPiece(Buffer.from(fills ? text : `${text}\0`))];
  }
  if (value.kind === 'list') return value.items.map((item, i) => elementPiece(entry, item, i, buffer, isExpect));
  if (value.kind === 'num') return numberPiece(entry, value.text, buffer, size);
  if (value.kind !== 'number' && value.kind !== 'bits')
    return encodeValue({ ...entry, placement: undefined }, { kind: 'memory' });
  const message = `${buffer.name} is a buffer, which takes its contents and not one number`;
  throw new InputError(
    'bad-value',
    message,
    entry.at,
    `write a list, as in [${value.text}], or { num: ${value.text} }`,
  );
}

export function bytesSpelt(pieces: readonly Piece[], { element }: DeclaredBuffer): number {
  const last = pieces.at(-1);
  const padding = last?.width === element.width ? element.bytes - element.width / 8 : 0;
  return last ? Math.ceil((last.offset + last.width) / 8) + padding : 0;
}

function counted(count: number | bigint, noun: string): string {
  return `${count} ${noun}${Number(count) === 1 ? '' : 's'}`;
}

/** As `contentsOf`, for a buffer whose extent is known. All but text must fill it. */
export function contentsFor(
  entry: Entry,
  extent: Extent & { buffer: DeclaredBuffer; because: string[] },
  side: Names,
  isExpect: boolean,
): Piece[] {
  const { buffer, count, rows, because } = extent;
  const { value } = entry;
  const size = sizeOfBuffer(extent);
  const pieces = contentsOf(entry, buffer, side, { size, isExpect });
  const spelt = bytesSpelt(pieces, buffer);
  const isRagged = value.kind === 'list' && value.rows?.some((length) => BigInt(length) !== count);
  if (!isRagged && (spelt === size || (spelt < size && textIn(value, buffer, side) !== undefined))) return pieces;
  const elements = counted(count, 'element');
  const has = `${buffer.rows ? `${counted(rows, 'row')} of ${elements}` : elements}${because.length > 0 ? ` (${because.join(', ')})` : ''}`;
  const found =
    value.kind !== 'list'
      ? `the value has ${counted(spelt, 'byte')} and not ${size}`
      : `the list has ${isRagged ? `rows of ${value.rows?.join(', ')}` : value.items.length}`;
  const other = because.length > 0 ? `, or give ${because[0].split(' ')[0]} a value to match` : '';
  throw new InputError(
    'wrong-length',
    `${buffer.name} has ${has}, but ${found}`,
    entry.at,
    `list every element${other}`,
  );
}
