// The base of the numbers that a listing leaves unmarked.
import { hex } from '../../../core/bytes.js';
import { InputError } from '../../../core/diagnostic.js';
import { quoted } from '../problem.js';
import { hexNumber, type ListedRow } from './rows.js';

export type Base = 'hex' | 'decimal';

/** After the mnemonic. Only a debugger starts a number with a letter, and then it is in capitals. */
const BARE = /(?<=[\s,[+:*-])(?:\d[\dA-Fa-f]*|[A-F][\dA-F]*)(?![\w.(:<])/g;
const MARKED = /\b0x[\da-f]|\b\d[\da-f]*h\b/i;

function operandsOf({ text }: ListedRow): string {
  return text.replace(/^(?:(?:lock|rep\w*)\s+)?\S+/i, '').replace(/"[^"]*"|\{[^}]*\}/g, '');
}

/** The numbers whose value depends on the base. */
function doubtful(row: ListedRow): string[] {
  return row.branch || row.isForeign ? [] : (operandsOf(row).match(BARE) ?? []).filter((word) => !/^\d$/.test(word));
}

/** What the rows themselves show: a digit from A to F, or that hexadecimal numbers are marked as such. */
function evidentBase(rows: readonly ListedRow[]): Base | undefined {
  if (rows.some((row) => doubtful(row).some((word) => /^0|^\d.*[a-f]|^[A-F].*\d/i.test(word)))) return 'hex';
  const isMarked = (row: ListedRow): boolean => !/^(j|call|loop)/i.test(row.text) && MARKED.test(operandsOf(row));
  return rows.some((row) => isMarked(row) || /[$%]/.test(row.text)) ? 'decimal' : undefined;
}

/** Marks the hexadecimal numbers in the text of each row. `known` is what the tool is known to print. */
export function markNumbers(rows: readonly ListedRow[], known: Base | undefined): void {
  const base = known ?? evidentBase(rows);
  if (base === 'decimal') return;
  for (const row of rows) {
    const [first] = doubtful(row);
    if (first === undefined) continue;
    if (!base && !row.bytes && /^\d/.test(first)) {
      const message = `nothing shows whether ${quoted(first)} is hexadecimal, as debuggers print it, or decimal`;
      const hint = `copy the listing with its bytes, or write 0x${first} if it is hexadecimal and ${hex(BigInt(first))} if not`;
      throw new InputError('ambiguous-base', message, row.at, hint);
    }
    const start = /^(?:(?:lock|rep\w*)\s+)?\S+/i.exec(row.text)?.[0] ?? '';
    const marked = start + row.text.slice(start.length).replace(BARE, (word) => hex(hexNumber(word)));
    // The bytes are what runs, and either reading of the text may confirm them.
    if (base) row.text = marked;
    else row.otherReading = marked;
  }
}
