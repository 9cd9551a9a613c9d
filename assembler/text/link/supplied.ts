// Things that compilers' output refers to, and that a pasted listing often leaves out.
import { bytesOf } from '../../../core/bytes.js';
import type { Mode } from '../../../core/source.js';
import { runtimeHelper } from '../../runtime/index.js';
import { symbol } from '../expression.js';
import { DEBUGGERS } from '../listings/debuggers.js';
import type { ListingFormat } from '../listings/rows.js';
import type { Line } from '../source/lines.js';
import { GOT, type Scope } from '../source/scope.js';
import { internalName } from '../statements.js';
import { usesOf } from './stretches.js';

const FOR_WINDOWS = /^\.(seh_proc|def)\s|file format (pe|coff)/;

/** What MSVC writes and people do not: stack offsets, labels, decorated names and `ret 0`. */
const FROM_MSVC = /^\S+\$\w* = |^\$L[NL]\d|^\?\S+@@|^ret\s+0\s*(;|$)/;
/** Windows loads 64-bit programs at these addresses. */
const WINDOWS_ADDRESS = /^(?:\.text:)?(?:00007ff[\da-f]`?[\da-f]|(?:0000000)?1`?[48])[\da-f]{7}\b/i;
/** Ghidra, Binary Ninja, radare2 and the like write their bytes in lower case, and are used on any system. */
const LOWER_CASE_BYTES = /^(?:\W*0x|\S+\.go:|[\da-f]{8,16}\s+[\da-f]*[a-f][\da-f]*\s|\.text:)/;

/** Stricter than `isForWindows`, since people also write MASM's syntax for other systems. */
export function isBuiltForWindows(lines: readonly Line[], format: ListingFormat | undefined, scope: Scope): boolean {
  if (lines.length === 1 && !format) return false;
  const sign = scope.dialect === 'masm' ? FROM_MSVC : FOR_WINDOWS;
  const isWindow = format === DEBUGGERS && scope.dialect !== 'att';
  return lines.some(({ text }) => (isWindow ? WINDOWS_ADDRESS : sign).test(text));
}

export function isForWindows(lines: readonly Line[], format: ListingFormat | undefined, { dialect }: Scope): boolean {
  const isPortable =
    lines.some(({ text }) => LOWER_CASE_BYTES.test(text)) && !lines.some(({ text }) => WINDOWS_ADDRESS.test(text));
  const isMicrosoft = dialect === 'masm' || (format === DEBUGGERS && dialect !== 'att' && !isPortable);
  return isMicrosoft || lines.some(({ text }) => FOR_WINDOWS.test(text));
}

/** The text of a runtime function. COFF and Mach-O put an underscore before its name. */
export function helperText(name: string, mode: Mode, windows: boolean): string | undefined {
  return runtimeHelper(name, mode, windows) ?? runtimeHelper(name.replace(/^_/, ''), mode, windows);
}

function addOffsetTable(scope: Scope): void {
  const size = scope.mode / 8;
  scope.enter({ name: '.got', holds: 'data' });
  if (!scope.isDefined(GOT)) scope.label(GOT);
  for (const name of scope.tableEntries) {
    scope.add({ kind: 'label', name: internalName(GOT, name) });
    const fixups = [{ offset: 0, size, value: symbol(name) }];
    scope.add({ kind: 'data', bytes: new Uint8Array(size), fixups, count: 1n, writtenAs: 'other', text: name });
  }
}

export function addSupplied(scope: Scope): void {
  for (const [name, user] of usesOf(scope.statements).first) {
    if (scope.isDefined(name)) continue;
    scope.begin(user.at);
    // MSVC's jump tables count from here, and hold plain addresses when it is 0.
    if (name === '__ImageBase') scope.equate(name, 0n, false);
    const bits = /^__(?:real|[xyz]mm)@((?:[\da-f]{8})+)$/.exec(name)?.[1];
    if (!bits) continue;
    scope.enter({ name: 'constants', holds: 'data' });
    scope.add({ kind: 'align', boundary: 64 });
    scope.label(name);
    scope.add({
      kind: 'data',
      bytes: bytesOf(BigInt(`0x${bits}`), bits.length / 2),
      fixups: [],
      count: 1n,
      writtenAs: 'other',
      text: name,
    });
  }
  if (scope.tableEntries.size > 0) addOffsetTable(scope);
}
