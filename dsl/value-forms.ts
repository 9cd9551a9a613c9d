// Reads one entry of `given` or `expect`, in any of the forms that a value has.
import { InputError } from '../core/diagnostic.js';
import { PAGE_SIZE } from '../core/layout.js';
import { LIMITS } from '../core/limits.js';
import {
  described,
  type Field,
  type JsonSchema,
  locate,
  located,
  mismatch,
  objectSchema,
  oneOrMany,
  type Reading,
  readAllKeys,
  scalarOf,
  TEXT_SCHEMA,
  wholeNumber,
} from './fields.js';
import type { Entry, LaneType, Value } from './model.js';
import { isBlank, type List, type Mapping, type Node, type Pair, withHexEscapes } from './yaml/tree.js';

const LANE_TYPES: LaneType[] = ['u8', 'u16', 'u32', 'u64', 'i8', 'i16', 'i32', 'i64', 'f32', 'f64', 'f80'];

const number: Field<string> = {
  schema: TEXT_SCHEMA,
  read: (node, key) => scalarOf(node, key, 'a number').text.trim(),
};

function valueField<T>(description: string, field: Field<T>, wrap: (read: T) => Value): Field<Value> {
  return described(description, { schema: field.schema, read: (...args) => wrap(field.read(...args)) });
}

const hexBytes: Field<Uint8Array> = {
  schema: TEXT_SCHEMA,
  read(node, key): Uint8Array {
    const wanted = 'pairs of hex digits, such as "68 69 00"';
    const { text } =
      node.kind === 'scalar' ? withHexEscapes(node) : mismatch(node, key, wanted, 'for a list, write { u8: [1, 2] }');
    const groups = text.split(/0x|\\x|[\s,]/i).filter((group) => group !== '');
    const digits = groups.join('');
    const valid = /^[\da-f]+$/i.test(digits) && groups.every((group) => group.length % 2 === 0);
    return valid ? new Uint8Array(Buffer.from(digits, 'hex')) : mismatch(node, key, wanted);
  },
};

const FORMS: Readonly<Record<string, Field<Value>>> = {
  ...Object.fromEntries(
    LANE_TYPES.map((type) => [
      type,
      valueField(`One ${type}, or lanes from the lowest.`, oneOrMany(number), (items) => ({
        kind: 'lanes',
        type,
        items,
      })),
    ]),
  ),
  bits: valueField('The raw bits of a float.', number, (text) => ({ kind: 'bits', text })),
  value: valueField('A float, to go with ulps.', number, (text) => ({ kind: 'number', text })),
  bytes: valueField('Bytes in hex, lowest address first.', hexBytes, (bytes) => ({ kind: 'bytes', bytes })),
  num: valueField('A whole buffer as one number, lowest element first.', number, (text) => ({ kind: 'num', text })),
  zeros: valueField('This many zero bytes.', wholeNumber(1n, BigInt(LIMITS.mappedBytes)), (count) => ({
    kind: 'zeros',
    count: Number(count),
  })),
};
const ULPS = described('In expect: how many units in the last place a float may be off.', wholeNumber(0n, 1n << 64n));
const VALUE_KEYS = {
  ...FORMS,
  ulps: ULPS,
  address: described('In given: where a buffer lies, as an expression.', located),
  offset: described('In given: how many bytes into a page a buffer starts.', wholeNumber(0n, BigInt(PAGE_SIZE - 1))),
};

export const VALUE_FORMS: string[] = Object.keys(VALUE_KEYS);

export const VALUE_SCHEMA: JsonSchema = {
  description: 'An integer, a float, typed lanes such as { f32: 1.5 }, or in expect: unchanged or undefined.',
  anyOf: [
    TEXT_SCHEMA,
    { ...objectSchema(VALUE_KEYS), minProperties: 1, maxProperties: 2 },
    { description: "A buffer's elements, or a list of its rows.", type: 'array' },
    { description: "A struct's members.", type: 'object', additionalProperties: { $ref: '#/definitions/value' } },
  ],
};

type Read = Pick<Entry, 'value' | 'placement'>;

function typedValue(node: Mapping, key: string, isExpect: boolean, reading: Reading): Read {
  const { ulps, address, offset, ...rest } = readAllKeys(VALUE_KEYS, node, 'a value', reading);
  const placed = address ?? offset;
  if (placed && (isExpect || (address && offset))) {
    const message = isExpect ? 'where a buffer lies belongs in given' : `${key} has both an address and an offset`;
    throw new InputError('bad-value', message, placed.at, `remove ${address ? 'address' : 'offset'}`);
  }
  const placement = address ? { address: address.value } : offset && { offset: Number(offset.value) };
  const forms = Object.values(rest) as { value: Value }[];
  if (forms.length > 1 || (forms.length === 0 && !placement)) {
    const message = `${key} needs exactly one type, and has ${Object.keys(rest).join(' and ') || 'none'}`;
    throw new InputError('bad-value', message, node.at, 'write it as { u32: [1, 2] } or { f64: 0.5 }');
  }
  const value: Value = forms[0]?.value ?? { kind: 'none' };
  if (!ulps) return { value, placement };
  if (isExpect && (value.kind === 'number' || value.kind === 'bits' || value.kind === 'lanes'))
    return { value: { ...value, ulps: ulps.value } };
  throw new InputError('misplaced-tolerance', 'ulps applies only to floats in expect', ulps.at);
}

function listValue({ items }: List, key: string, reading: Reading): Value {
  const rows = items.filter((item) => item.kind === 'list');
  const isNested = rows.length > 0 && rows.length === items.length;
  const numbers = (isNested ? rows.flatMap((row) => row.items) : items).map((item) => number.read(item, key, reading));
  return { kind: 'list', items: numbers, ...(isNested ? { rows: rows.map((row) => row.items.length) } : {}) };
}

function readValue(node: Node, key: string, isExpect: boolean, reading: Reading): Read {
  if (node.kind === 'mapping') return typedValue(node, key, isExpect, reading);
  if (node.kind === 'list') return { value: listValue(node, key, reading) };
  if (isExpect && reading.allowBlanks && isBlank(node)) return { value: { kind: 'undefined' } };
  const scalar = scalarOf(node, key, 'a number');
  const text = scalar.text.trim();
  const word = text.toLowerCase();
  if (word !== 'unchanged' && word !== 'undefined')
    return { value: { kind: 'number', text, ...(scalar.style === 'plain' ? {} : { quoted: scalar.text }) } };
  if (isExpect) return { value: { kind: word } };
  throw new InputError('bad-value', `"${word}" has a meaning only in expect`, node.at, 'leave the key out of given');
}

export function readEntry({ key, value }: Pair, isExpect: boolean, reading: Reading): Entry {
  return { key: key.text, ...readValue(value, key.text, isExpect, reading), at: locate(key).at };
}

/** `a: { x: 1, y: 2 }` stands for `a.x: 1` and `a.y: 2`. A mapping with only the keys of a value is a value. */
export function membersIn(pair: Pair): Pair[] {
  const { key, value } = pair;
  const isValueKey = ({ key: { text } }: Pair): boolean =>
    Object.hasOwn(VALUE_KEYS, text.toLowerCase()) || /^[uif]\d+$|\W/i.test(text);
  if (
    value.kind !== 'mapping' ||
    value.pairs.every(isValueKey) ||
    value.pairs.some(({ key }) => /^[uif]\d\d+$/i.test(key.text))
  )
    return [pair];
  return value.pairs.flatMap((member) =>
    membersIn({ ...member, key: { ...member.key, text: `${key.text}.${member.key.text}` } }),
  );
}
