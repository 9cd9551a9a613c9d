// Disassembly with addresses: finds which tool printed it, and gathers its rows by section.
import { diagnosticOf, InputError } from '../../../core/diagnostic.js';
import type { Mode, Syntax } from '../../../core/source.js';
import { isPrefix } from '../encode/prefixes.js';
import { located, Problem } from '../problem.js';
import { holdsByName } from '../source/data.js';
import { declaredMode, detectDialect, looks32Bit, looks64Bit } from '../source/detect.js';
import { UNLOADED_SECTION } from '../source/gas.js';
import { ELISION, type Line } from '../source/lines.js';
import { Scope } from '../source/scope.js';
import { GDB } from './gdb.js';
import { OBJDUMP } from './objdump.js';
import { type Part, placeListing } from './place.js';
import { type Entry, type ListedRow, type ListingFormat, REMARK } from './rows.js';
import { checkSourceLine } from './source-lines.js';
import { VISUAL_STUDIO } from './visual-studio.js';

/** Longer than any row, even with demangled names. Reading stops there, to bound the time that a line can take. */
const LONGEST_LINE = 4000;

export function listingFormat(lines: readonly Line[]): ListingFormat | undefined {
  if (!lines.some(({ text }) => /^(?:[=-]>\s*|\S+\[)?[\da-f]*\d/i.test(text))) return undefined;
  const texts = lines.map(({ text }) => text.slice(0, LONGEST_LINE)).filter(Boolean);
  return [GDB, VISUAL_STUDIO, OBJDUMP].find((format) => format.recognises(texts));
}

/** Wrapped bytes, and a prefix that llvm-objdump puts on a row of its own, belong with a neighbour. */
function continues(last: ListedRow, row: Extract<Entry, { kind: 'row' }>): boolean {
  if (last.bytes) return row.text === '' && row.address === last.address + BigInt(last.bytes.length);
  return last.text.split(/\s+/).every(isPrefix);
}

function emptyPart(name: string): Part {
  if (holdsByName(name) !== 'data' || UNLOADED_SECTION.test(name)) return { name, rows: [] };
  const hint = 'list only the code, with -d, and put its data in "given"; or use the binary itself as "file"';
  throw new Problem('bad-listing', `${name} is data, which cannot be read back from a disassembly`, hint);
}

function gather(lines: readonly Line[], format: ListingFormat): Part[] {
  const entries = lines.map(({ text }) => {
    if (text.length > LONGEST_LINE) return undefined;
    // The addresses show what was left out, and control that gets there is an error.
    return ELISION.test(text) ? REMARK : format.read(text);
  });
  const parts: Part[] = [{ name: '', rows: [] }];
  let labels: string[] = [];
  let followsElision = false;
  entries.forEach((entry, index) => {
    const { text, at } = lines[index];
    followsElision ||= ELISION.test(text.replace(/^(?:[;#]|\/\/)\s*/, ''));
    const { rows } = parts[parts.length - 1];
    const last = rows.at(-1);
    try {
      if (!entry) {
        const ahead = entries.slice(index, index + 50);
        const next = ahead.find((each) => each?.kind === 'row');
        const following = lines
          .slice(index, index + (next ? ahead.indexOf(next) : 50))
          .map((line) => line.text.slice(0, LONGEST_LINE));
        checkSourceLine(following, next?.text ?? '', format.unmarkedSource);
      } else if (entry.kind === 'section') parts.push(emptyPart(entry.name));
      else if (entry.kind === 'label') labels.push(entry.name);
      else if (entry.kind === 'row' && !(last && continues(last, entry))) {
        rows.push({ ...entry, labels: entry.label ? [...labels, entry.label] : labels, at, followsElision });
        [labels, followsElision] = [[], false];
      } else if (entry.kind !== 'remark') {
        if (!last) throw new Problem('bad-listing', 'this line belongs to an instruction, but there is none before it');
        last.relocations.push(
          ...(entry.kind === 'relocation' ? [entry] : entry.kind === 'row' ? entry.relocations : []),
        );
        if (entry.kind === 'relocation') return;
        if (entry.bytes) last.bytes = Buffer.concat([last.bytes ?? new Uint8Array(0), entry.bytes]);
        else if (entry.kind === 'row')
          Object.assign(last, { text: `${last.text} ${entry.text}`, refers: entry.refers });
      }
    } catch (caught) {
      throw located(caught, at);
    }
  });
  return parts.filter(({ name, rows }) => rows.length > 0 && !UNLOADED_SECTION.test(name));
}

/** Bytes run in either mode, and mean something else in the wrong one, so the text beside them has to agree. */
function modeOf(
  lines: readonly Line[],
  rows: readonly ListedRow[],
  format: ListingFormat,
  wanted: Mode | undefined,
): Mode {
  const declared = declaredMode(
    lines.filter(({ text }) => text.includes('file format')),
    wanted,
  );
  const texts = rows.map(({ text }) => text);
  const evident = looks64Bit(texts) ? 64 : looks32Bit(texts) ? 32 : undefined;
  if (
    wanted &&
    evident &&
    evident !== wanted &&
    rows[0].bytes &&
    !lines.some(({ text }) => text.includes('file format'))
  ) {
    throw new InputError(
      'wrong-mode',
      `this is a listing of ${evident}-bit code, but "mode" is ${wanted}`,
      rows[0].at,
      `set "mode: ${evident}", or leave it out`,
    );
  }
  return declared ?? evident ?? (lines.some(({ text }) => format.narrowAddress?.test(text)) ? 32 : 64);
}

interface ListingOptions {
  mode?: Mode;
  syntax?: Syntax;
  origin?: bigint;
}

export function readListing(allLines: readonly Line[], format: ListingFormat, options: ListingOptions): Scope {
  const lines = allLines.filter(({ text }) => text !== '');
  const parts = gather(lines, format);
  const rows = parts.flatMap((part) => part.rows);
  if (rows.length === 0) throw new InputError('no-code', 'there are no instructions in this listing', lines[0].at);
  const dialect = options.syntax ?? (detectDialect([...rows, { ...rows[0], text: '' }]) === 'att' ? 'att' : 'intel');
  const scope = new Scope(dialect, modeOf(lines, rows, format, options.mode), rows[0].at);
  scope.isListing = true;
  try {
    placeListing(parts, scope, options.origin);
  } catch (caught) {
    scope.diagnostics.push(diagnosticOf(located(caught, scope.at)));
  }
  return scope;
}
