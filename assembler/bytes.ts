// Machine code given in hex.
import { InputError, type Position } from '../core/diagnostic.js';
import { disassemble } from '../core/disassemble.js';
import { DEFAULT_ORIGIN } from '../core/layout.js';
import { LIMITS } from '../core/limits.js';
import type { Linkage, Program, ProgramLine } from '../core/program.js';
import { rawProgram } from '../core/raw-program.js';
import { type CodeSource, positionOf, type SourceText } from '../core/source.js';
import { instructionStarts } from './text/encode/inspect.js';
import { checkPlacement } from './text/link/checks.js';
import { located, Problem, quoted, tooLarge } from './text/problem.js';
import { stringBytes } from './text/source/literals.js';

const STRING =
  /\b[bB](?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|"(?=[^"]*\\x)(?:[^"\\]|\\.)*"|'(?=[^']*\\x)(?:[^'\\]|\\.)*'|(?:#|\/\/|;).*/g;

/** Spells out in hex the strings of Python and C, in which any character that is not escaped is a byte too. */
function withStringsInHex(line: string, at: Position): string {
  let hasString = false;
  const text = line.replace(STRING, (found) => {
    if (/^[#/;]/.test(found)) return '';
    hasString = true;
    if (/^["'](\\x[\da-f]{1,2}|[\s,])*["']$/i.test(found)) return found;
    try {
      if (/[^ -~]/.test(found)) throw new Problem('bad-bytes', 'a string of bytes may hold only ASCII characters');
      return ` ${Buffer.from(stringBytes(found.replace(/^b/i, ''), false)).toString('hex')} `;
    } catch (caught) {
      throw located(caught, at);
    }
  });
  const bare = text.replace(/^[\w\s*[\]]+\+?=(?=\s*[(["'{]|\s*$)|\b(?:bytes|bytearray)(?:\.fromhex)?(?=\()/g, '');
  return hasString ? bare.replace(/^[\w\s*[\]]+\+?=|[()+]|\\$/g, ' ') : bare.replace(/[()]/g, ' ');
}

/** The bytes on one line. Quotes, braces and commas are let pass, so that a C array or string can be pasted. */
function parseLine(text: string, at: Position): Buffer {
  const words = withStringsInHex(text, at)
    .split(/[\s,"'{}[\]]+|(?=[0\\]x)/i)
    .filter(Boolean);
  const digits = words.map((word) => {
    const [, prefix, run] = /^([0\\]x|)([\da-f]+)$/i.exec(word) ?? [];
    if (run === undefined) {
      throw new InputError(
        'bad-bytes',
        `${quoted(word)} is not hexadecimal`,
        at,
        'for assembly, use "asm" instead of "bytes"',
      );
    }
    if (prefix && run.length === 1) return `0${run}`;
    if (run.length % 2)
      throw new InputError(
        'bad-bytes',
        `${quoted(word)} has an odd number of hex digits`,
        at,
        'write two digits for each byte',
      );
    return run;
  });
  return Buffer.from(digits.join(''), 'hex');
}

export function assembleBytes(source: SourceText, { mode = 64, origin: chosen, entry, at }: CodeSource): Program {
  const origin = chosen ?? DEFAULT_ORIGIN;
  const rows = source.text.split('\n').map((text, index) => parseLine(text, positionOf(source, index)));
  const bytes = Buffer.concat(rows);
  if (bytes.length === 0) throw new InputError('no-code', 'there are no bytes in this code', at);
  if (bytes.length > LIMITS.programBytes) throw located(tooLarge(), at);
  if (entry !== undefined)
    throw new InputError(
      'unknown-entry',
      `bytes have no labels, so there is no ${quoted(entry)}`,
      at,
      'leave "entry" out for this code',
    );
  const program = rawProgram(bytes, mode, origin);
  checkPlacement(program.segments, mode, at);
  const { starts, whole } = instructionStarts(bytes, mode);
  let [row, rowEnd] = [0, rows[0].length];
  const lines = starts.map((offset): ProgramLine => {
    while (offset >= rowEnd) rowEnd += rows[++row].length;
    const address = origin + BigInt(offset);
    return {
      address,
      // Few lines are ever shown, and formatting is the slow part.
      get text(): string {
        return disassemble(bytes.subarray(offset, offset + 15), address, mode).text;
      },
      at: positionOf(source, row),
    };
  });
  if (!whole) {
    const tail = bytes.toString('hex', starts.at(-1)).replace(/..(?!$)/g, '$& ');
    const message = `the bytes end in the middle of an instruction, which starts with ${tail}`;
    throw new InputError(
      'incomplete-instruction',
      message,
      (lines.at(-1) as ProgramLine).at,
      `check that they are all there, and that they are ${mode}-bit code`,
    );
  }
  const linkage: Linkage = {
    sections: [{ ...program.code[0], writable: true, alignment: 1 }],
    references: [],
    placement: chosen === undefined ? 'anywhere' : 'linked',
  };
  return { ...program, lines, linkage, compiled: true };
}
