// Reads the keys that hold code, and catches the ways in which YAML mangles code that is not quoted.
import { dirname, isAbsolute, join } from 'node:path';
import { InputError, warning } from '../core/diagnostic.js';
import { REGISTERS } from '../core/registers.js';
import type { CodeSource, SourceText } from '../core/source.js';
import { type Field, oneOrMany, type Reading, scalarOf, TEXT_SCHEMA } from './fields.js';
import { excerpt } from './suggest.js';
import { sourceTextOf } from './yaml/lines.js';
import { QUOTE_TEXT } from './yaml/syntax-errors.js';
import { type List, type Node, type Scalar, withHexEscapes } from './yaml/tree.js';

export type Code = Pick<CodeSource, 'body' | 'at'>;

function looksLikeOperand(text: string): boolean {
  const word = /^\w*/.exec(text)?.[0].toLowerCase() ?? '';
  return REGISTERS.has(word) || /^([-+%$(]|\d+\b(?!:)|0x|\d\w*h$|st\b|(byte|[dq]?word|tbyte|[xy]mmword)\b)/i.test(text);
}

/** `[add eax, 1]` is two items. */
export function refuseSplitInstruction({ flow, items }: List): void {
  if (!flow) return;
  items.forEach((item, index) => {
    const before = items[index - 1];
    if (before?.kind !== 'scalar' || before.style !== 'plain') return;
    if (item.kind === 'list' || (item.kind === 'scalar' && item.style === 'plain' && looksLikeOperand(item.text))) {
      const message = `YAML ends unquoted text at a comma inside [ ], which cut off "${excerpt(before.text)}"`;
      throw new InputError('yaml-comma', message, before.at, 'put each entry in quotes, or on its own line after "- "');
    }
  });
}

function checkUnquoted({ text, comment, raw, style, at }: Scalar, reading: Reading): void {
  const cause = `YAML reads an unquoted # as the start of a comment, which cut off "${excerpt(comment ?? '')}"`;
  if (comment && (/^#-?\d/.test(comment) || /[,+*[-]$/.test(text))) {
    throw new InputError('yaml-comment', cause, at, `${QUOTE_TEXT}; an x86 immediate needs no #`);
  }
  if (comment && /;\s*\w+\s+(\S+,|[%$]|[er][a-ds][xip]\b)/i.test(comment)) {
    reading.diagnostics.push(warning('yaml-comment', cause, at, 'write one instruction a line, in a block under |'));
  }
  const folded = style === 'plain' || style === 'folded';
  if (folded && !/[;\n]/.test(text.trim()) && /[^,>+-]\n\s*\S/.test(raw)) {
    const message = 'YAML joins these lines into one';
    reading.diagnostics.push(warning('yaml-folding', message, at, 'to keep them apart, start the block with |'));
  }
}

/** Once YAML has joined the lines, a comment would take the code after it too. */
function refuseFoldedComment({ text, raw, style, at }: Scalar): void {
  if (style === 'literal' || !raw.includes('\n')) return;
  const lines = raw.split('\n').map((line) => line.trim());
  const index = lines.findIndex((line, number) => {
    const [comment] = /(#|\/\/).*/.exec(line) ?? [];
    const [next] = /^[^\s"'#/]+/.exec(lines[number + 1] ?? '') ?? [];
    return comment && next && text.includes(`${comment} ${next}`);
  });
  if (index < 0) return;
  const message = 'YAML joins the next line to this one, which would make it part of the comment';
  throw new InputError('yaml-folding', message, { file: at.file, line: at.line + index }, 'start the block with |');
}

function textOf(node: Node, key: string, reading: Reading): SourceText {
  const scalar = scalarOf(node, key);
  refuseFoldedComment(scalar);
  if (key === 'bytes') return sourceTextOf(withHexEscapes(scalar));
  if (!['c', 'cpp', 'rust'].includes(key)) checkUnquoted(scalar, reading);
  return sourceTextOf(scalar);
}

function linesOf(list: List, key: string, reading: Reading): SourceText {
  if (key !== 'bytes') refuseSplitInstruction(list);
  const parts = list.items.map((item) => textOf(item, key, reading));
  return {
    text: parts.map(({ text }) => text).join('\n'),
    file: list.at.file,
    lines: parts.flatMap(({ lines }) => lines),
  };
}

/** Assembly may also be a list of lines, and machine code a list of bytes. */
export function codeField(kind: 'asm' | 'bytes' | 'c' | 'cpp' | 'rust'): Field<Code> {
  const takesList = kind === 'asm' || kind === 'bytes';
  return {
    schema: takesList ? { anyOf: [TEXT_SCHEMA, { type: 'array', items: TEXT_SCHEMA }] } : TEXT_SCHEMA,
    read(node, key, reading): Code {
      const source = node.kind === 'list' && takesList ? linesOf(node, key, reading) : textOf(node, key, reading);
      if (source.text.trim() === '') {
        throw new InputError('no-code', `${key} holds no code`, node.at, 'for code that does nothing, write asm: nop');
      }
      return { body: { kind, source }, at: node.at };
    },
  };
}

const paths: Field<string[]> = oneOrMany({
  schema: { type: 'string' },
  read(node, key): string {
    const { text, at } = scalarOf(node, key, 'a path');
    const path = text.trim().replaceAll('\\', '/');
    return isAbsolute(path) ? path : join(dirname(at.file), path);
  },
});

export const fileField: Field<Code> = {
  schema: paths.schema,
  read(node, key, reading): Code {
    const [path, ...others] = paths.read(node, key, reading);
    return { body: { kind: 'file', path, ...(others.length > 0 ? { others } : {}) }, at: node.at };
  },
};
