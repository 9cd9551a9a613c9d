// Writes an observed value the way that the expectation it replaces was written.
import type { Concrete } from '../../core/bits/concrete.js';
import { bytesOf, hex } from '../../core/bytes.js';
import { type FloatWidth, formatFloat, isNan, parseFloatText } from '../../core/float-text.js';
import { parseInteger } from '../../dsl/integer.js';
import type { Piece, Value } from '../../dsl/model.js';
import type { Literal } from '../../dsl/yaml/edit.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Placed } from '../buffers/buffer.js';
import { bitsIn } from '../buffers/placed.js';
import { elementsIn, elementText, textOf } from '../buffers/show.js';
import { type Expectation, matches } from '../example/expectation.js';
import { spacedHex } from '../explain/show.js';

function integerLike(old: string, value: bigint, width: number, signed: boolean): string {
  const digits = old.replace(/^0[xb]|_/gi, '');
  const padded = (radix: number): string => value.toString(radix).padStart(digits[0] === '0' ? digits.length : 0, '0');
  if (/^(true|false)$/i.test(old) && value < 2n) return String(value === 1n);
  if (/^0b[01_]+$/i.test(old)) return `0b${padded(2)}`;
  if (/^0x|h$/i.test(old)) return `0x${/[A-F]/.test(digits) ? padded(16).toUpperCase() : padded(16)}`;
  return String(signed ? BigInt.asIntN(width, value) : value);
}

/** Nothing for an 80-bit encoding that no text reads as. */
function floatText(bits: bigint, width: number): string | undefined {
  if (isNan(bits, width as FloatWidth)) return 'nan';
  const text = formatFloat(bits, width as FloatWidth);
  return parseFloatText(text, width as FloatWidth) === bits ? text : undefined;
}

function asBytes({ value, width }: Concrete): Literal {
  return value === 0n && width > 128
    ? { zeros: String(width / 8) }
    : { bytes: `"${spacedHex(bytesOf(value, width / 8))}"` };
}

/** For a place whose expectation gave no number to take the style from. */
function natural({ spot }: Expectation, actual: Concrete): Literal {
  const { value, width } = actual;
  if (!('location' in spot)) return asBytes(actual);
  const { type, register, target } = spot.location;
  if (type === 'float') return floatText(value, width) ?? { bits: hex(value) };
  if (register?.kind === 'vector' || (target.kind === 'typed' && target.type.kind === 'vector'))
    return { u32: actual.lanes(32).map(({ known }) => hex(known as bigint)) };
  if (type === 'signed') return String(BigInt.asIntN(width, value));
  return value < 10n ? String(value) : hex(value);
}

function pieceText(piece: Piece, old: string, actual: Concrete, kind: Value['kind']): string | undefined {
  const part = actual.extract(piece.offset, piece.width);
  if (matches(piece, part)) return old;
  if (kind === 'bits') return hex(part.value);
  if (piece.shape === 'float') return floatText(part.value, part.width);
  return integerLike(old, part.value, part.width, piece.shape === 'signed');
}

/** A value with any undefined bit is only ever `undefined`. */
export function spell(expectation: Expectation, whole: Concrete): Literal {
  const { entry, wanted } = expectation;
  const { value } = entry;
  const last = typeof wanted === 'string' ? undefined : wanted[wanted.length - 1];
  const actual = last ? whole.extract(0, last.offset + last.width) : whole;
  if (actual.unknown !== 0n) return 'undefined';
  if (typeof wanted === 'string') return natural(expectation, actual);
  if (value.kind !== 'number' && value.kind !== 'bits' && value.kind !== 'lanes') return asBytes(actual);
  const olds = 'items' in value ? value.items : [value.text];
  const texts = wanted.flatMap((piece, lane) => pieceText(piece, olds[lane], actual, value.kind) ?? []);
  if (texts.length < olds.length) return natural(expectation, actual);
  if (value.kind === 'number' && value.ulps === undefined) return texts[0];
  const key = value.kind === 'lanes' ? value.type : value.kind === 'bits' ? 'bits' : 'value';
  return {
    [key]: texts.length > 1 ? texts : texts[0],
    ...(value.ulps === undefined ? {} : { ulps: String(value.ulps) }),
  };
}

/** A list, unless what it replaces has another form that will do. Elements that are right stay as they were written. */
export function spellBuffer(expectation: Expectation, placed: Placed, state: MachineState): Literal {
  const {
    entry: { value },
    wanted,
  } = expectation;
  const { element, count } = placed.buffer;
  const whole = bitsIn(placed, state);
  const isText = value.kind === 'number' || (count === 'string' && typeof wanted === 'string');
  const text = isText ? textOf(placed, state) : undefined;
  if (
    text !== undefined &&
    !/^\s*(unchanged|undefined)\s*$/i.test(text) &&
    (count === 'string' || parseInteger(text.trim()) === undefined)
  )
    return JSON.stringify(text);
  if (whole.unknown === 0n && value.kind === 'num')
    return { num: integerLike(value.text, whole.value, whole.width, false) };
  if (whole.unknown === 0n && ['lanes', 'bytes', 'zeros'].includes(value.kind)) return spell(expectation, whole);
  const items = elementsIn(placed, state).map((actual, i) => {
    const piece = value.kind === 'list' ? (wanted[i] as Piece) : undefined;
    const old = value.kind === 'list' && !piece?.isUndefined ? value.items[i] : undefined;
    const like = piece && old && actual.unknown === 0n && pieceText({ ...piece, offset: 0 }, old, actual, 'list');
    return like || elementText(actual, element);
  });
  if (!placed.buffer.rows || (value.kind === 'list' && !value.rows)) return items;
  const length = Number(placed.count);
  return Array.from(
    { length: Number(placed.rows) },
    (_, row) => `[${items.slice(row * length, (row + 1) * length).join(', ')}]`,
  );
}
