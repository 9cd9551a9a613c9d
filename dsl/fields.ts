// The parts that the spec format is built from. A field both reads a value and describes it as JSON Schema, so the
// validator and the schema for editors cannot drift apart.
import { type Diagnostic, diagnosticOf, InputError, type Position } from '../core/diagnostic.js';
import { parseInteger } from './integer.js';
import type { Located } from './model.js';
import { didYouMean, excerpt } from './suggest.js';
import { COLON_TRAP, NO_BREAK_TRAP, QUOTE_TEXT } from './yaml/syntax-errors.js';
import { isBlank, type Mapping, type Node, type Pair, type Scalar } from './yaml/tree.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

export interface Reading {
  /** Where warnings go, and errors that leave the rest readable. */
  diagnostics: Diagnostic[];
  /** Lets `expect` be missing or have keys without values, for `--update` to fill in. */
  allowBlanks: boolean;
}

export interface Field<T> {
  schema: JsonSchema;
  /** Throws InputError. `key` names the field in messages. */
  read(node: Node, key: string, reading: Reading): T;
}

export type Table = Readonly<Record<string, Field<unknown>>>;
export interface Keyed<T> {
  value: T;
  /** Of the key. */
  at: Position;
}
export type Values<T extends Table> = { [Key in keyof T]?: Keyed<ReturnType<T[Key]['read']>> };

export function described<T>(description: string, field: Field<T>): Field<T> {
  return { schema: { description, ...field.schema }, read: field.read };
}

/** Fails because `node` is not `wanted`, or for the YAML trap that made it so. */
export function mismatch(node: Node, key: string, wanted: string, hint?: string): never {
  if (node.kind === 'invalid') {
    const { code, message, at, hint } = node.diagnostic;
    throw new InputError(code, message, at, hint);
  }
  if (node.kind === 'scalar' && node.text === '' && node.comment && !/^#\s/.test(node.comment)) {
    const message = `${key} has no value, since YAML reads an unquoted # as the start of a comment`;
    throw new InputError('yaml-comment', message, node.at, `put it in quotes: "${excerpt(node.comment)}"`);
  }
  if (isBlank(node))
    throw new InputError('missing-value', `${key} has no value`, node.at, hint ?? `it takes ${wanted}`);
  const found = node.kind === 'scalar' ? `"${excerpt(node.text)}"` : `a ${node.kind}`;
  throw new InputError('wrong-type', `${key} takes ${wanted}, not ${found}`, node.at, hint);
}

export function scalarOf(node: Node, key: string, wanted: string = 'text'): Scalar {
  if (node.kind === 'scalar' && !isBlank(node)) return node;
  if (node.kind === 'mapping' && !node.flow && wanted === 'text') {
    throw new InputError('yaml-colon', `${key}: ${COLON_TRAP}`, node.at, QUOTE_TEXT);
  }
  return mismatch(node, key, wanted);
}

export function mappingOf(node: Node, key: string, example: string): Mapping {
  return node.kind === 'mapping' ? node : mismatch(node, key, 'a mapping', `write it as ${example}`);
}

export function duplicateKey(key: Scalar, earlier: Position): InputError {
  const message = `"${excerpt(key.text)}" is given twice, here and on line ${earlier.line}`;
  return new InputError('duplicate-key', message, key.at, 'keep one of them; letter case makes no difference');
}

/** `{ eax:1 }` is one key with no value. */
export function refuseMissingSpace({ key, value }: Pair): void {
  if (key.text.includes('\u00a0')) {
    throw new InputError('yaml-syntax', NO_BREAK_TRAP, key.at, 'replace it with an ordinary space');
  }
  if (!/^\w+[:=]/.test(key.text) || !isBlank(value)) return;
  const hint = `write ${excerpt(key.text.replace(/[:=]/, ': '))}`;
  throw new InputError('yaml-colon', 'YAML needs a colon and a space between a key and its value', key.at, hint);
}

function unknownKey(mapping: Mapping, pair: Pair, known: string[], where: string): InputError {
  refuseMissingSpace(pair);
  const { key, value } = pair;
  const text = excerpt(key.text);
  const suggestion = didYouMean(key.text, known);
  if (mapping.flow && value.start === key.end && mapping.pairs[0] !== pair) {
    const message = `YAML ends unquoted text at a comma inside { }, which left "${text}" as a key`;
    return new InputError('yaml-comma', message, key.at, 'put the text in quotes');
  }
  const hint = suggestion ?? `the keys of ${where} are ${known.join(', ')}`;
  return new InputError('unknown-key', `unknown key "${text}" in ${where}`, key.at, hint);
}

/** Reads every key that it can, and records an error for each of the others. */
export function readKeys<T extends Table>(table: T, mapping: Mapping, where: string, reading: Reading): Values<T> {
  const values: Record<string, Keyed<unknown>> = {};
  for (const pair of mapping.pairs) {
    const { key, value } = pair;
    const name = key.text.toLowerCase();
    try {
      if (!Object.hasOwn(table, name)) throw unknownKey(mapping, pair, Object.keys(table), where);
      if (values[name]) throw duplicateKey(key, values[name].at);
      values[name] = { value: table[name].read(value, name, reading), at: key.at };
    } catch (caught) {
      reading.diagnostics.push(diagnosticOf(caught));
    }
  }
  return values as Values<T>;
}

export function objectSchema(table: Table): JsonSchema {
  const properties = Object.fromEntries(Object.entries(table).map(([key, { schema }]) => [key, schema]));
  return { type: 'object', properties, additionalProperties: false };
}

/** An editor's YAML parser takes text such as `90` for a number. */
export const TEXT_SCHEMA: JsonSchema = { type: ['string', 'number', 'boolean'] };

export const text: Field<string> = { schema: TEXT_SCHEMA, read: (node, key) => scalarOf(node, key).text };

/** The position covers just the text, inside any quotes, so that an error can point at a part of it. */
export function locate({ text, style, raw, at }: Scalar): Located {
  if (style === 'literal' || style === 'folded') return { text: text.trim(), at: { file: at.file, line: at.line + 1 } };
  const quoted = style !== 'plain' && raw.length === text.length + 2;
  return { text, at: quoted ? { ...at, column: (at.column ?? 0) + 1, length: text.length } : at };
}

export const located: Field<Located> = { schema: TEXT_SCHEMA, read: (node, key) => locate(scalarOf(node, key)) };

export function oneOf<const T extends string | number>(...choices: T[]): Field<T> {
  const wanted = choices.join(', ').replace(/, (?!.*,)/, ' or ');
  return {
    schema: { enum: choices },
    read(node, key): T {
      const word = scalarOf(node, key, wanted).text.toLowerCase();
      const choice = choices.find((candidate) => String(candidate) === word);
      return (
        choice ??
        mismatch(
          node,
          key,
          wanted,
          didYouMean(
            word,
            choices.filter((c) => typeof c === 'string'),
          ),
        )
      );
    },
  };
}

export function wholeNumber(least: bigint, most: bigint): Field<bigint> {
  const wanted = `a whole number from ${least} to ${most}`;
  return {
    schema: { type: ['integer', 'string'], minimum: Number(least) },
    read(node, key): bigint {
      const { text } = scalarOf(node, key, wanted);
      const value = /^\d{1,3}e\d\d?$/i.test(text) ? BigInt(Number(text)) : parseInteger(text);
      return value !== undefined && value >= least && value <= most ? value : mismatch(node, key, wanted);
    },
  };
}

/** One item may be written without the list. */
export function oneOrMany<T>(item: Field<T>, { allowEmpty = false } = {}): Field<T[]> {
  return {
    schema: { anyOf: [item.schema, { type: 'array', items: item.schema, minItems: allowEmpty ? 0 : 1 }] },
    read(node, key, reading): T[] {
      if (node.kind !== 'list') return [item.read(node, key, reading)];
      if (node.items.length === 0 && !allowEmpty) {
        throw new InputError('empty-list', `${key} lists nothing`, node.at, 'give it an entry, or leave the key out');
      }
      return node.items.map((element) => item.read(element, key, reading));
    },
  };
}

/** A list of words, which may also be one text with commas. */
export function words(options: { allowEmpty: boolean }): Field<Located[]> {
  const list = oneOrMany(located, options);
  return {
    schema: list.schema,
    read: (...args) =>
      list.read(...args).flatMap(({ text, at }) => text.split(',').map((word) => ({ text: word.trim(), at }))),
  };
}

/** `[min(a, b)]` is two items, and `{ p: min(a, b) }` two pairs. */
export function refuseCutAtComma(node: Node): void {
  if ((node.kind !== 'list' && node.kind !== 'mapping') || !node.flow) return;
  const values = node.kind === 'list' ? node.items : node.pairs.map(({ value }) => value);
  const cut = values
    .slice(0, -1)
    .find((each) => each.kind === 'scalar' && each.style === 'plain' && isUnclosed(each.text));
  if (!cut) return;
  const message = `YAML ends unquoted text at a comma inside ${node.kind === 'list' ? '[ ]' : '{ }'}, which cut this entry in two`;
  throw new InputError('yaml-comma', message, cut.at, 'put it in quotes');
}

function isUnclosed(text: string): boolean {
  return text.split('(').length > text.split(')').length;
}

/** As `readKeys`, but the first error is thrown. */
export function readAllKeys<T extends Table>(table: T, mapping: Mapping, where: string, reading: Reading): Values<T> {
  refuseCutAtComma(mapping);
  const diagnostics: Diagnostic[] = [];
  const values = readKeys(table, mapping, where, { ...reading, diagnostics });
  if (diagnostics.length > 0) mismatch({ ...mapping, kind: 'invalid', diagnostic: diagnostics[0] }, where, '');
  return values;
}
