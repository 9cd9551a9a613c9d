// A row that has bytes. They run as they are, apart from addresses that have to be filled in.
import { littleEndian } from '../../../core/bytes.js';
import { type Field, inspect, instructionStarts } from '../encode/inspect.js';
import { binary, type Expression } from '../expression.js';
import { Problem, quoted } from '../problem.js';
import type { Scope } from '../source/scope.js';
import type { Fixup } from '../statements.js';
import { isConfirmed, isFragment } from './confirm.js';
import { type Facts, meaningOf } from './relocations.js';
import type { ListedRow, Naming } from './rows.js';

export function factsOfBytes(row: ListedRow, bytes: Uint8Array, { mode }: Scope): Facts {
  const { target, ripTarget, displacement, text } = inspect(bytes, mode, row.address);
  if (isFragment(row)) return { next: row.address + BigInt(bytes.length) };
  const value =
    displacement?.size === 4 && ripTarget === undefined ? littleEndian(bytes, displacement.offset, 4) : undefined;
  const hasBase = /\[[a-z]\w*[-+\]]/.test(text);
  const bareDisplacement =
    value !== undefined && (hasBase ? value === 0n : value < 0x1000n) && !/\b(nop|lea|[fg]s)\b/.test(text);
  return { next: row.address + BigInt(bytes.length), target, ripTarget, bareDisplacement };
}

export function addEncoded(row: ListedRow, bytes: Uint8Array, facts: Facts, naming: Naming, scope: Scope): void {
  const { self, replacement } = naming;
  const fixups: Fixup[] = [];
  let target: Expression | undefined;
  const fill = ({ offset, size }: Field, value: Expression, from?: number): void => {
    if (from === undefined) fixups.push({ offset, size, value });
    else
      fixups.push({
        offset,
        size,
        value: binary('-', value, binary('+', self, BigInt(from))),
        signed: scope.mode === 64,
      });
  };
  for (const relocation of row.relocations) {
    const { base, size, relative, addend } = meaningOf(relocation, scope);
    const offset = Number(relocation.address - row.address);
    if (offset < 0 || offset + size > bytes.length)
      throw new Problem('bad-listing', 'a relocation lies outside the bytes of this row');
    const total = addend + BigInt.asIntN(8 * size, littleEndian(bytes, offset, size));
    if (facts.target !== undefined) {
      target = naming.branchTo(relocation.symbol, total + 4n);
      fill({ offset, size }, target, bytes.length);
    } else fill({ offset, size }, binary('+', base, total), relative ? offset : undefined);
  }
  const text = row.text.replace(/\s+/g, ' ');
  if (replacement !== undefined) {
    const { displacement, immediates } = inspect(bytes, scope.mode);
    if (facts.target !== undefined) target = replacement;
    const field = target ? immediates[0] : displacement;
    if (field) fill(field, replacement, target || facts.ripTarget !== undefined ? bytes.length : undefined);
  }
  if (!instructionStarts(bytes, scope.mode).whole && !(isFragment(row) && naming.isFollowed)) {
    const hint = `a long instruction's bytes go on over the next line; check too that the code is ${scope.mode}-bit`;
    throw new Problem('incomplete-instruction', 'the bytes of this row end in the middle of an instruction', hint);
  }
  scope.add({ kind: 'encoded', bytes, fixups, text, target });
}

/** Someone who edits the text of a row and not its bytes must hear that the edit does not run. */
export function checkText(row: ListedRow, bytes: Uint8Array, scope: Scope): void {
  if (isConfirmed(row, bytes, scope)) return;
  const real = inspect(bytes, scope.mode, row.address);
  const message = `the bytes of this row are what runs, and they are ${quoted(real.text)}, not ${quoted(row.text.replace(/\s+/g, ' '))}`;
  scope.warn('bytes-differ', message, 'to run the text instead, take the bytes off the row');
}
