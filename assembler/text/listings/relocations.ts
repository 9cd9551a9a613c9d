// The addresses that a listing of an object file lacks.
import { hex } from '../../../core/bytes.js';
import { binary, type Expression, symbol } from '../expression.js';
import { GOT, type Scope } from '../source/scope.js';
import type { ListedRow, Relocation } from './rows.js';

/** What a relocation puts in its field: `base` plus an addend, less the field's own address if it is `relative`. */
export interface Meaning {
  base: Expression;
  size: number;
  relative: boolean;
  /** Added to what the field already holds. */
  addend: bigint;
}

export function meaningOf({ type, symbol: name, addend }: Relocation, scope: Scope): Meaning {
  const kind = type.replace(/^(R_X86_64|R_386|IMAGE_REL_(AMD64|I386)|X86_64_RELOC)_/, '').toUpperCase();
  const size = kind.endsWith('64') ? 8 : 4;
  const meaning = (base: Expression, relative: boolean, bias = 0n): Meaning => ({
    base,
    size,
    relative,
    addend: addend + bias,
  });
  if (/^(PC32|PLT32|PC64)$/.test(kind)) return meaning(symbol(name), true);
  // COFF and Mach-O count from the end of the field.
  if (/^(REL32|DISP32|BRANCH(32)?)$/.test(kind)) return meaning(symbol(name), true, -4n);
  if (/^(32S?|64|DIR32|ADDR32|ADDR64)$/.test(kind)) return meaning(symbol(name), false);
  if (/GOTPCRELX?$/.test(kind)) return meaning(scope.modified(name, 'gotpcrel'), true);
  if (/^GOTPC(32)?$/.test(kind)) return meaning(binary('-', symbol(GOT), scope.modified(GOT, 'gotoff')), true);
  if (/^GOTOFF/.test(kind)) return meaning(scope.modified(name, 'gotoff'), false);
  if (/^GOT32X?$/.test(kind)) return meaning(scope.modified(name, 'got'), false);
  return meaning(symbol(`${name} (${type})`), /TLS[GL]D|GOTTPOFF|SIGNED|GOT_LOAD|REL32/.test(kind));
}

/** Whether a branch of 5 bytes or more that goes to the next instruction was really written that way. */
function isMeantForNext(rows: readonly ListedRow[], index: number, scope: Scope): boolean {
  const start = rows.findLastIndex((row, at) => at === 0 || (at <= index && row.labels.length > 0));
  const [row, next] = [rows[index], rows[index + 1] as ListedRow | undefined];
  const before = rows.slice(start, index).map(({ text }) => text);
  if (!next) return false;
  // The way to read the instruction pointer, which compilers need only in 32-bit mode.
  const isInFunction = next.labels.length === 0 && row.refers !== undefined;
  if (/^call/i.test(row.text)) return /^pop/i.test(next.text) && (scope.mode === 32 || !isInFunction);
  if (next.labels.length > 0) return false;
  // Unoptimised code from clang, which has a frame, and leaves it before any tail call.
  const framed = before.slice(0, 3).some((text) => /^mov\w?\s+(%[er]sp,\s*%[er]bp|[er]bp,\s*[er]sp)/.test(text));
  return /^jmp/.test(row.text) && framed && !/^(pop|leave)/.test(before.at(-1) ?? '');
}

/** What is known of a row, from its bytes or else from its text. */
export interface Facts {
  /** The address of the next instruction. */
  next: bigint;
  target?: bigint;
  ripTarget?: bigint;
  /** It reads or writes at a small number, with no base register or with 32 bits of zeros added to one. */
  bareDisplacement?: boolean;
}

/**
 * Without -r, objdump shows an address that the linker has yet to fill in as zero, which reads as the next
 * instruction. If this row has one, the result is a name for it that nothing defines.
 */
export function unresolvedName(
  rows: readonly ListedRow[],
  index: number,
  facts: Facts,
  scope: Scope,
): string | undefined {
  const { address, at } = rows[index];
  const { next, target, ripTarget, bareDisplacement } = facts;
  const isLong = next - address >= 5n;
  const branches = isLong && (target === next - 4n || (target === next && !isMeantForNext(rows, index, scope)));
  if (!branches && ripTarget !== next && !bareDisplacement) return undefined;
  if (!scope.diagnostics.some(({ code }) => code === 'unresolved-address')) {
    const message = 'this is a listing of an object file, and the linker has yet to fill in the address here';
    scope.warn('unresolved-address', message, 'use objdump -dr, or the object file itself');
  }
  return `the unlinked address at ${hex(address)} (${at.file}:${at.line})`;
}
