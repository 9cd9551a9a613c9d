// Reads `buffers` and `let`. Their names and expressions are checked once the code is built.
import { InputError } from '../core/diagnostic.js';
import { PAGE_SIZE } from '../core/layout.js';
import {
  described,
  duplicateKey,
  type Field,
  locate,
  located,
  mappingOf,
  mismatch,
  objectSchema,
  oneOf,
  type Reading,
  readAllKeys,
  refuseCutAtComma,
  refuseMissingSpace,
  scalarOf,
  TEXT_SCHEMA,
  wholeNumber,
  words,
} from './fields.js';
import type { BufferSpec, Definition } from './model.js';
import { excerpt } from './suggest.js';
import type { Mapping, Node, Pair } from './yaml/tree.js';

const LARGEST_ALIGNMENT = 1n << 21n;

const alignment: Field<number> = {
  schema: { type: 'integer', minimum: 1 },
  read(node, key, reading): number {
    const value = wholeNumber(1n, LARGEST_ALIGNMENT).read(node, key, reading);
    return value & (value - 1n) ? mismatch(node, key, 'a power of two', 'give it in bytes, such as 16') : Number(value);
  },
};

const overread: Field<number | 'page'> = {
  schema: { anyOf: [{ type: 'integer', minimum: 0 }, { enum: ['page'] }] },
  read(node, key): number | 'page' {
    const wanted = `page, or a number of bytes up to ${PAGE_SIZE}`;
    const { text } = scalarOf(node, key, wanted);
    if (/^page$/i.test(text)) return 'page';
    return /^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) <= PAGE_SIZE ? Number(text) : mismatch(node, key, wanted);
  },
};

const yesOrNo: Field<boolean> = {
  schema: { type: 'boolean' },
  read: (...args) => oneOf('true', 'false').read(...args) === 'true',
};

const BUFFER_KEYS = {
  count: described('Elements: an expression over the inputs, or "string" for bytes up to the first NUL.', located),
  type: described(
    'Of an element. The default is what the pointer points to, or else u8.',
    oneOf('u8', 'u16', 'u32', 'u64', 'i8', 'i16', 'i32', 'i64', 'f32', 'f64'),
  ),
  rows: described('How many runs of count elements there are.', located),
  stride: described('Elements from the start of one row to the start of the next.', located),
  align: described("In bytes. The default is the element's size.", alignment),
  access: described('The default is read for a const pointer, and else both.', oneOf('read', 'both', 'write')),
  same: described('Buffers that it may be at the very same address as.', words({ allowEmpty: true })),
  overlap: described('Buffers that it may overlap in any way.', words({ allowEmpty: true })),
  overread: described('Bytes past the end that may be read, or page.', overread),
  optional: described('The pointer may be null instead.', yesOrNo),
};

function readBuffer({ key, value }: Pair, reading: Reading): BufferSpec {
  const { text: name, at } = locate(key);
  const where = `the buffer ${name}`;
  if (value.kind === 'list')
    mismatch(value, where, 'a count or a mapping', `write ${name}: n, and put contents in given`);
  const keys =
    value.kind === 'mapping'
      ? readAllKeys(BUFFER_KEYS, value, where, reading)
      : { count: { value: locate(scalarOf(value, where, 'a count, such as n or 16')), at } };
  const { count, rows, stride, access } = keys;
  if (!count) throw new InputError('bad-buffer', `${where} has no count`, at, 'add one, as in { count: n }');
  if (!rows !== !stride) {
    const [given, missing] = rows ? ['rows', 'stride'] : ['stride', 'rows'];
    throw new InputError('bad-buffer', `${where} has ${given} but no ${missing}`, at, `add ${missing}`);
  }
  const isString = /^string$/i.test(count.value.text.trim());
  if (isString && (rows || access?.value === 'write')) {
    const message = `${where} is a string, so it cannot ${rows ? 'have rows' : 'start undefined'}`;
    throw new InputError('bad-buffer', message, at, 'give it a count, such as len(src) + 1');
  }
  return {
    name,
    at,
    count: isString ? 'string' : count.value,
    type: keys.type?.value,
    rows: rows?.value,
    stride: stride?.value,
    align: keys.align?.value,
    access: access?.value,
    same: keys.same?.value ?? [],
    overlap: keys.overlap?.value ?? [],
    overread: keys.overread?.value ?? 0,
    optional: keys.optional?.value ?? false,
  };
}

function namedPairs(node: Node, key: string, example: string): Pair[] {
  const mapping: Mapping = mappingOf(node, key, example);
  refuseCutAtComma(mapping);
  mapping.pairs.forEach((pair, index) => {
    refuseMissingSpace(pair);
    const { text, at } = pair.key;
    if (!/^[A-Za-z_]\w*$/.test(text))
      throw new InputError('bad-name', `"${excerpt(text)}" is not a name`, at, `write ${key} as ${example}`);
    const earlier = mapping.pairs.slice(0, index).find((other) => other.key.text === text);
    if (earlier) throw duplicateKey(pair.key, earlier.key.at);
  });
  return mapping.pairs;
}

export const buffersField: Field<BufferSpec[]> = {
  schema: {
    type: 'object',
    additionalProperties: { anyOf: [TEXT_SCHEMA, { ...objectSchema(BUFFER_KEYS), required: ['count'] }] },
  },
  read: (node, key, reading) =>
    namedPairs(node, key, '{ dst: n, src: { count: n, align: 16 } }').map((pair) => readBuffer(pair, reading)),
};

export const definitionsField: Field<Definition[]> = {
  schema: { type: 'object', additionalProperties: TEXT_SCHEMA },
  read: (node, key, reading) =>
    namedPairs(node, key, '{ P: (1 << 255) - 19 }').map(({ key: name, value }) => ({
      name: name.text,
      at: name.at,
      value: located.read(value, name.text, reading),
    })),
};
