// Disassembly with addresses: finds which tool printed it, and gathers its rows by section.
import { hex } from '../../../core/bytes.js';
import { diagnosticOf, InputError } from '../../../core/diagnostic.js';
import type { Mode, Syntax } from '../../../core/source.js';
import { isPrefix } from '../encode/prefixes.js';
import { located, Problem, quoted } from '../problem.js';
import { holdsByName } from '../source/data.js';
import { detectDialect, looks64Bit } from '../source/detect.js';
import { UNLOADED_SECTION } from '../source/gas.js';
import { ELISION, type Line } from '../source/lines.js';
import { Scope } from '../source/scope.js';
import { DEBUGGERS } from './debuggers.js';
import { GDB } from './gdb.js';
import { modeOf } from './mode.js';
import { markNumbers } from './numbers.js';
import { OBJDUMP } from './objdump.js';
import { type Part, placeListing } from './place.js';
import { type Entry, type ListedRow, type ListingFormat, REMARK } from './rows.js';
import { checkSourceLine, isRowLike } from './source-lines.js';

/** Longer than any row, even with demangled names. Reading stops there, to bound the time that a line can take. */
const LONGEST_LINE = 4000;

export function listingFormat(lines: readonly Line[]): ListingFormat | undefined {
  if (!lines.some(({ text }) => /^(?:\W*|\S+\[|\S+:(?:\d+\s+)?)[\da-f]*\d/i.test(text))) return undefined;
  const texts = lines.map(({ text }) => text.slice(0, LONGEST_LINE)).filter(Boolean);
  return [GDB, DEBUGGERS, OBJDUMP].find((format) => format.recognises(texts));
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
  const entries = lines.map(({ text }, index) => {
    if (text.length > LONGEST_LINE) return undefined;
    // The addresses show what was left out, and control that gets there is an error.
    return ELISION.test(text) ? REMARK : format.read(text, lines[index + 1]?.text ?? '');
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
      if ((entry?.kind ?? 'remark') === 'remark' && !/^([;#]|\/\/)/.test(text) && isRowLike(text)) {
        const hint = 'make it like the other rows, or start it with # to leave it out';
        throw new Problem('bad-listing', `${quoted(text)} looks like a row, but not like the others`, hint);
      }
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
        // With --disassemble=NAME, objdump puts the relocations of the functions that it skips under the first row.
        if (entry.kind === 'relocation' && rows.length === 1 && entry.address < last.address) return;
        last.relocations.push(
          ...(entry.kind === 'relocation' ? [entry] : entry.kind === 'row' ? entry.relocations : []),
        );
        if (entry.kind === 'relocation') return;
        if (entry.kind === 'bytes' && !last.bytes && !last.isCutShort)
          throw new Problem('bad-listing', 'these bytes carry on a row that has none');
        if (entry.kind === 'bytes' && !(entry.bytes && last.bytes))
          Object.assign(last, { bytes: undefined, isCutShort: true });
        else if (entry.bytes) last.bytes = Buffer.concat([last.bytes ?? new Uint8Array(0), entry.bytes]);
        else if (entry.kind === 'row')
          Object.assign(last, { text: `${last.text} ${entry.text}`, refers: entry.refers });
      }
    } catch (caught) {
      throw located(caught, at);
    }
  });
  return parts.filter(({ name, rows }) => rows.length > 0 && !UNLOADED_SECTION.test(name));
}

/** Far enough from its row to lie outside any listing. */
const UNLISTED_DISTANCE = 0x2000_0000n;

/** A branch with no bytes may give only a name, which is a label of the listing or else something outside it. */
function resolveBranches(rows: readonly ListedRow[]): void {
  const addresses = new Map(rows.flatMap(({ labels, address }) => labels.map((label) => [label, address] as const)));
  for (const row of rows) {
    if (row.bytes || !row.branch) continue;
    const listed = addresses.get(row.refers as string);
    // Any other name may be a label that was not copied, or a variable that holds the address.
    if (listed !== undefined || /^call/i.test(row.branch))
      row.text = row.branch + hex(listed ?? row.address + UNLISTED_DISTANCE);
  }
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
  resolveBranches(rows);
  markNumbers(rows, format.bareNumbers(lines.map(({ text }) => text.slice(0, LONGEST_LINE))));
  const dialect = options.syntax ?? (detectDialect([...rows, { ...rows[0], text: '' }]) === 'att' ? 'att' : 'intel');
  const scope = new Scope(dialect, modeOf(lines, rows, { format, dialect, wanted: options.mode }), rows[0].at);
  scope.isListing = true;
  const isDeclared = options.mode !== undefined || lines.some(({ text }) => text.includes('file format'));
  scope.isModeGuessed = !isDeclared && !looks64Bit(rows.map(({ text }) => text)) && rows[0].address >> 32n === 0n;
  try {
    placeListing(parts, scope, options.origin);
  } catch (caught) {
    scope.diagnostics.push(diagnosticOf(located(caught, scope.at)));
  }
  return scope;
}
