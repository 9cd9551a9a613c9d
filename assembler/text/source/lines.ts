// From text to statements without their comments.
import { stripVTControlCharacters } from 'node:util';
import type { Position } from '../../../core/diagnostic.js';
import { positionOf, type SourceText } from '../../../core/source.js';
import { located, Problem } from '../problem.js';
import type { Dialect } from './scope.js';
import { DOUBLE_QUOTED, RAW_STRING } from './tokens.js';

export interface Line {
  text: string;
  at: Position;
  /** What followed a `;` that started a comment. */
  comment?: string;
  /** It follows a `;` that separates statements. */
  isAfterSemicolon?: boolean;
}

/** How people mark the lines that they leave out. */
export const ELISION: RegExp =
  /^(?:[[(<]\s*)?(?:\.{3,}|\. \. \.|…+|⋮)(?:\s*[\])>])?$|^(?:[[(<]|\.{3} ?)snip(?:[\])>]| ?\.{3})$/i;

const STRING_OR_ODD = new RegExp(`${DOUBLE_QUOTED.source}|[^\\t -~]`, 'g');

/** The lines of a text, trimmed, and rid of the colour codes and odd characters that terminals and web pages put in. */
export function linesOf(source: SourceText): Line[] {
  const tidy = (text: string): string =>
    text.replace(STRING_OR_ODD, (found) => {
      if (found.length > 1) return found;
      if (/[\u200b-\u200f\u2060\ufeff\u00ad]/.test(found)) return '';
      return /\s/.test(found) ? ' ' : /[\u2010-\u2013\u2212]/.test(found) ? '-' : found;
    });
  const plain = source.text.includes('\x1b') ? stripVTControlCharacters(source.text) : source.text;
  return plain.split('\n').map((text, index) => ({
    text: (/[^\t -~]/.test(text) ? tidy(text) : text).trim(),
    at: positionOf(source, index),
  }));
}

/** What starts a comment or ends a statement, and the names and strings in which it does neither. */
const GNU_MARKS = new RegExp(`⟦[^⟦⟧]*⟧|'(?:\\\\.|[^'\\\\])'|${DOUBLE_QUOTED.source}|'[^']*'|[;#]|/[/*]`, 'g');
/** It runs to the next line that holds its first character. */
const MASM_COMMENT = /^comment\s+([^\w\s=:])(.*)/i;
const RAW_MARKS = new RegExp(`⟦[^⟦⟧]*⟧|${RAW_STRING.source}|[;#]|/[/*]`, 'g');

/**
 * Drops comments, and splits lines at `;` where that separates statements: in AT&T syntax, and in text that is all on
 * one line.
 */
export function splitStatements(lines: readonly Line[], firstDialect: Dialect): Line[] {
  const statements: Line[] = [];
  let dialect = firstDialect;
  let openComment: Position | undefined;
  let commentEnd: string | undefined;
  for (const { text, at } of lines) {
    const block = dialect === 'masm' && !commentEnd && !openComment ? MASM_COMMENT.exec(text) : undefined;
    if (block) [commentEnd, openComment] = [block[1], at];
    if (commentEnd) {
      if ((block?.[2] ?? text).includes(commentEnd)) commentEnd = openComment = undefined;
      continue;
    }
    if (text[0] === '#' && isPreprocessed(text, lines)) {
      const problem = new Problem(
        'unsupported-directive',
        'the built-in assembler has no C preprocessor',
        'use .set, .if and .macro, or paste what "cc -E" prints',
      );
      throw located(problem, at);
    }
    if (dialect === 'nasm' && text.endsWith('\\') && lines.length > 1)
      throw located(
        new Problem('unsupported-directive', 'the built-in assembler does not join lines at a backslash'),
        at,
      );
    // Older versions of gcc put these round inline assembly.
    if (text === '/APP' || text === '/NO_APP') continue;
    let [held, start] = ['', 0];
    const finish = (end: number, comment?: string): void => {
      const statement = (held + text.slice(start, end)).trim();
      if (statement) statements.push({ text: statement, at, comment, isAfterSemicolon: text[start - 1] === ';' });
      const switched = statement[0] === '.' && /^\.(att|intel)_syntax\b/i.exec(statement);
      if (switched) dialect = switched[1].toLowerCase() as Dialect;
      [held, start] = ['', end + 1];
    };
    const marks = dialect === 'nasm' || dialect === 'masm' ? RAW_MARKS : GNU_MARKS;
    for (let from = 0; start <= text.length; ) {
      if (openComment) {
        const close = text.indexOf('*/', start);
        start = from = close < 0 ? text.length : close + 2;
        if (close >= 0) openComment = undefined;
      }
      marks.lastIndex = from;
      const { 0: mark = '', index = text.length } = marks.exec(text) ?? {};
      from = index + mark.length;
      if (mark === '/*') [held, start, openComment] = [`${held + text.slice(start, index)} `, from, at];
      else if (mark === ';' && (dialect === 'att' || lines.length === 1)) finish(index);
      else if (
        mark === '' ||
        mark === ';' ||
        (dialect === 'nasm' ? startsComment(text, index, lines) : mark === '#' || mark === '//')
      ) {
        finish(index, mark === ';' ? text.slice(from) : undefined);
        break;
      }
    }
  }
  if (openComment)
    throw located(
      new Problem('syntax', 'this comment is never closed', `end it with ${commentEnd ?? '*/'}`),
      openComment,
    );
  return statements;
}

/** As comments, these would be dropped, and both arms of an `#if` would run. */
export function isPreprocessed(text: string, lines: readonly Line[]): boolean {
  if (/^#\s*if(n?def)?\b/.test(text)) return lines.some((line) => /^#\s*endif\b/.test(line.text));
  return /^#(define\s+\w|include\s*["<])/.test(text);
}

/** People use these for comments in NASM's syntax too, where `//` divides and `#` may be part of a name. */
function startsComment(text: string, index: number, lines: readonly Line[]): boolean {
  if (text[index] === '#') return !/\w/.test(text[index - 1] ?? '');
  const [, name] = /^\/\/\s*(?:([A-Za-z_.?][\w.?$@]*)|[-+~!($%\d'"`]|)/.exec(text.slice(index)) ?? [];
  if (!text.startsWith('//', index)) return false;
  if (index === 0) return true;
  if (name === undefined) return !/^\/\/\s*[-+~!($%\d'"`]/.test(text.slice(index));
  const word = name.replace(/\W/g, '\\$&');
  const defines = new RegExp(`^%\\w+\\s+${word}\\s|(^|;\\s*)${word}(:|\\s+equ\\s)`, 'i');
  return !lines.some((line) => defines.test(line.text));
}
