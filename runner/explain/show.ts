// Values as people read them.
import type { Concrete } from '../../core/bits/concrete.js';
import { bytesOf, hex } from '../../core/bytes.js';
import { type FloatWidth, formatFloat } from '../../core/float-text.js';
import type { StructType } from '../../core/signature.js';
import { FLAG_BITS, FLAG_NAMES } from '../../core/slots.js';
import type { State } from '../../core/state.js';
import type { Piece } from '../../dsl/model.js';
import type { Shown } from '../results/results.js';
import type { Location } from '../side/location.js';

export type Shape = Piece['shape'] | 'flags';

const MOST_BYTES_SHOWN = 32;
const MOST_MEMBERS_SHOWN = 16;

function hexWithGaps({ value, unknown }: Concrete): string {
  const gaps = unknown.toString(16);
  const digits = value.toString(16).padStart(gaps.length, '0');
  const lead = digits.length - gaps.length;
  return `0x${[...digits].map((digit, i) => (i >= lead && gaps[i - lead] !== '0' ? '?' : digit)).join('')}`;
}

export function spacedHex(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
}

function showBytes({ width, value, unknown }: Concrete): Shown {
  const count = Math.min(width / 8, MOST_BYTES_SHOWN);
  const gaps = bytesOf(unknown, count);
  const shown = Array.from(bytesOf(value, count), (byte, i) => (gaps[i] ? '??' : spacedHex([byte])));
  return { text: shown.join(' ') + (count < width / 8 ? ' ...' : '') };
}

function flagsByName({ value, unknown }: Concrete): string {
  const names = FLAG_NAMES.flatMap((name) => {
    const bit = 1n << BigInt(FLAG_BITS[name]);
    return unknown & bit ? `${name}?` : value & bit ? name : [];
  });
  return names.join(' ') || 'no flag set';
}

function decimal({ width, value }: Concrete, shape: Shape): string | undefined {
  const signed = BigInt.asIntN(width, value);
  if (value < 10n) return undefined;
  if (shape === 'signed') return `${signed}`;
  return signed < 0n ? `${value}, or ${signed}` : `${value}`;
}

export function showBits(bits: Concrete, shape: Shape): Shown {
  const { width, value, unknown } = bits;
  if (shape === 'bytes') return showBytes(bits);
  if (width === 1) return { text: unknown ? 'undefined' : `${value}` };
  if (shape === 'flags') return { text: hex(value), reading: flagsByName(bits) };
  if (unknown)
    return { text: hexWithGaps(bits), reading: unknown === bits.like(-1).known ? 'undefined' : 'partly undefined' };
  const reading = shape === 'float' ? formatFloat(value, width as FloatWidth) : decimal(bits, shape);
  return reading ? { text: hex(value), reading } : { text: hex(value) };
}

/** A vector has no type, so its reading is a guess: floats if it has lanes of an everyday size, else 32-bit integers. */
function showVector(bits: Concrete): Shown {
  const { text, reading } = showBits(bits, 'unsigned');
  if (bits.unknown || bits.value === 0n) return { text, ...(bits.unknown ? { reading } : {}) };
  const lanes = (width: number): bigint[] => {
    const values = bits.lanes(width).map(({ known }) => known as bigint);
    return values.slice(0, values.findLastIndex((lane) => lane !== 0n) + 1);
  };
  const asFloats = ([32, 64] as const)
    .map((width) => ({ width, texts: lanes(width).map((lane) => formatFloat(lane, width)) }))
    .filter(({ texts }) => texts.every((lane) => !/e[+-]?(\d{3}|[3-9]\d)/.test(lane)))
    .map(({ width, texts }) => `f${width} [${texts.join(', ')}]`);
  return { text, reading: asFloats.join(' or ') || `u32 [${lanes(32).join(', ')}]` };
}

function showStruct(bits: Concrete, { members }: StructType): Shown {
  const shown = members.slice(0, MOST_MEMBERS_SHOWN).map(({ path, offset, width, type }) => {
    const shape = type.kind === 'float' ? 'float' : type.kind === 'integer' && type.signed ? 'signed' : 'unsigned';
    const { text, reading } = showBits(bits.extract(offset, width), shape);
    const isNumber = type.kind === 'integer' || type.kind === 'float';
    return `${path.slice(1)}: ${(isNumber && reading?.split(',')[0]) || text.replace(/^0x(?=\d$)/, '')}`;
  });
  return { text: `{ ${[...shown, ...(members.length > shown.length ? ['...'] : [])].join(', ')} }` };
}

export function shapeOf(location: Location): Shape {
  return location.register?.kind === 'rflags' ? 'flags' : location.type;
}

export function showLocation(location: Location, state: State): Shown {
  if (location.isEmpty?.(state).known === 1n) return { text: 'empty' };
  const bits = location.read(state) as Concrete;
  const type = location.target.kind === 'typed' ? location.target.type : undefined;
  if (type?.kind === 'struct') return showStruct(bits, type);
  if (location.register?.kind === 'vector' || type?.kind === 'vector') return showVector(bits);
  const isControl = location.register?.kind === 'control';
  return isControl && !bits.unknown ? { text: hex(bits.value) } : showBits(bits, shapeOf(location));
}

/** Lanes, in the type in which they were written. */
export function showLanes(bits: Concrete, type: string, pieces: readonly Piece[]): Shown {
  const lanes = pieces
    .filter(({ offset, width }) => offset + width <= bits.width)
    .map(({ offset, width, shape }) => {
      const { value } = bits.extract(offset, width);
      return shape === 'float'
        ? formatFloat(value, width as FloatWidth)
        : shape === 'signed'
          ? BigInt.asIntN(width, value)
          : value;
    });
  return {
    text: hex(bits.value),
    reading: `${type} [${lanes.join(', ')}${lanes.length < pieces.length ? ', ...' : ''}]`,
  };
}

export function inOneLine({ text, reading }: Shown): string {
  return reading ? `${text} (${reading})` : text;
}
