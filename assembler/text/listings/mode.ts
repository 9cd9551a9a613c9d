// Works out whether a listing is of 32-bit or 64-bit code.
import { InputError } from '../../../core/diagnostic.js';
import type { Mode } from '../../../core/source.js';
import { succeeds } from '../problem.js';
import { declaredMode, looks32Bit, looks64Bit } from '../source/detect.js';
import type { Line } from '../source/lines.js';
import { type Dialect, Scope } from '../source/scope.js';
import { fitsMode } from './confirm.js';
import { bytesOfText } from './row-text.js';
import type { ListedRow, ListingFormat } from './rows.js';

/** Enough rows to tell by. */
const MOST_TRIED = 200;

/** How many rows make no sense in a mode: their bytes are another instruction, or their text does not fit its room. */
function misfits(rows: readonly ListedRow[], dialect: Dialect, mode: Mode): number {
  const scope = new Scope(dialect, mode, rows[0].at);
  return rows.slice(0, MOST_TRIED).filter((row, index) => {
    if (row.bytes) return !fitsMode(row, row.bytes, mode);
    const room = (rows[index + 1]?.address ?? row.address) - row.address;
    return !succeeds(() => bytesOfText(row, scope)) || (room > 0n && bytesOfText(row, scope).length > room);
  }).length;
}

function evidentMode(rows: readonly ListedRow[], dialect: Dialect): Mode | undefined {
  const texts = rows.map(({ text }) => text);
  if (looks64Bit(texts) || rows[0].address >> 32n > 0n) return 64;
  if (looks32Bit(texts)) return 32;
  const [narrow, wide] = [misfits(rows, dialect, 32), misfits(rows, dialect, 64)];
  return narrow === wide ? undefined : narrow < wide ? 32 : 64;
}

/** Bytes run in either mode, and mean something else in the wrong one, so the text beside them has to agree. */
export function modeOf(
  lines: readonly Line[],
  rows: readonly ListedRow[],
  { format, dialect, wanted }: { format: ListingFormat; dialect: Dialect; wanted?: Mode },
): Mode {
  const headings = lines.filter(({ text }) => text.includes('file format'));
  const declared = declaredMode(headings, wanted);
  if (declared && (headings.length > 0 || !rows[0].bytes)) return declared;
  const evident = evidentMode(rows, dialect);
  if (wanted && evident && evident !== wanted) {
    const message = `this is a listing of ${evident}-bit code, but "mode" is ${wanted}`;
    throw new InputError('wrong-mode', message, rows[0].at, `set "mode: ${evident}", or leave it out`);
  }
  const isNarrow = (): boolean =>
    lines.some(({ text }) => format.narrowAddress?.test(text)) ||
    rows.some(({ text }) => !/^lea/i.test(text) && /[[(]%?e[a-ds][xi]\b/i.test(text));
  return declared ?? evident ?? (isNarrow() ? 32 : 64);
}
