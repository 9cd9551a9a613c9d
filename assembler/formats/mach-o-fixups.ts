// The words that macOS's loader fills in. Older files list them in programs of opcodes, and newer ones chain them.
import { Cursor, Malformed } from '../elf/cursor.js';
import { fields, nameAt } from './as-elf.js';

export interface SegmentPlace {
  address: number;
  bytes: Uint8Array;
}

/** A word that gets the address of `name`, plus `addend`; or with no name, the file's own address `addend`. */
export interface Fixup {
  address: number;
  name?: string;
  addend: bigint;
}

const WORD = 8;

/** Steps backwards are written as large numbers that wrap. */
function step(cursor: Cursor): number {
  let value = 0n;
  for (let shift = 0n, more = true; more && shift < 70n; shift += 7n) {
    const byte = cursor.unsigned(1);
    value |= BigInt(byte & 0x7f) << shift;
    more = byte >= 0x80;
  }
  return Number(BigInt.asIntN(64, value));
}

/** The place that a program of opcodes has come to. */
class Walker {
  readonly fixups: Fixup[] = [];
  segment = 0;
  offset = 0;
  name: string | undefined;
  addend = 0n;

  constructor(private readonly segments: readonly SegmentPlace[]) {}

  /** Notes `count` words, with `gap` bytes after each. */
  note(count: number, gap: number = 0): void {
    const segment = this.segments[this.segment];
    if (!segment || count * WORD > segment.bytes.length) throw new Malformed('a fixup lies outside the segments');
    for (let left = count; left > 0; left--, this.offset += WORD + gap) {
      const held = new Cursor(segment.bytes, this.offset).signed(WORD);
      const { name } = this;
      this.fixups.push({
        address: segment.address + this.offset,
        name,
        addend: name === undefined ? held : this.addend,
      });
    }
  }
}

function rebase(cursor: Cursor, walker: Walker, opcode: number, small: number): void {
  if (opcode === 2) [walker.segment, walker.offset] = [small, step(cursor)];
  else if (opcode === 3) walker.offset += step(cursor);
  else if (opcode === 4) walker.offset += small * WORD;
  else if (opcode === 5) walker.note(small);
  else if (opcode === 6) walker.note(step(cursor));
  else if (opcode === 7) walker.note(1, step(cursor));
  else if (opcode === 8) walker.note(step(cursor), step(cursor));
  else if (opcode > 8) throw new Malformed('a fixup has an unknown opcode');
}

function bind(cursor: Cursor, walker: Walker, opcode: number, small: number): void {
  if (opcode === 2) step(cursor);
  else if (opcode === 4) walker.name = cursor.text();
  else if (opcode === 6) walker.addend = BigInt(Math.max(-(2 ** 63), Math.min(cursor.leb(true) || 0, 2 ** 63)));
  else if (opcode === 7) [walker.segment, walker.offset] = [small, step(cursor)];
  else if (opcode === 8) walker.offset += step(cursor);
  else if (opcode === 9) walker.note(1);
  else if (opcode === 10) walker.note(1, step(cursor));
  else if (opcode === 11) walker.note(1, small * WORD);
  else if (opcode === 12) walker.note(step(cursor), step(cursor));
  else if (opcode > 12) throw new Malformed('a fixup has an unknown opcode');
}

/** The first program is for the file's own addresses, and the others are for symbols. */
export function opcodeFixups(programs: readonly Uint8Array[], segments: readonly SegmentPlace[]): Fixup[] {
  return programs.flatMap((program, index) => {
    const walker = new Walker(segments);
    for (const cursor = new Cursor(program); !cursor.done; ) {
      const byte = cursor.unsigned(1);
      (index === 0 ? rebase : bind)(cursor, walker, byte >> 4, byte & 15);
    }
    return walker.fixups;
  });
}

function chainedImports(data: Uint8Array): Omit<Fixup, 'address'>[] {
  const [, , tableAt, namesAt, count, format] = fields(new Cursor(data), 4, 4, 4, 4, 4, 4);
  const imports: Omit<Fixup, 'address'>[] = [];
  for (const cursor = new Cursor(data, tableAt); imports.length < count; ) {
    const offset = format === 3 ? fields(cursor, 4, 4)[1] : cursor.unsigned(4) >>> 9;
    imports.push({
      name: nameAt(data, namesAt + offset),
      addend: format === 1 ? 0n : cursor.signed(format === 2 ? 4 : 8),
    });
  }
  return imports;
}

const Pointers = { addresses: 2, offsets: 6 } as const;
const EMPTY_PAGE = 0xffff;

/** Each word holds what it points to, and the distance to the next such word on its page. */
export function chainedFixups(data: Uint8Array, segments: readonly SegmentPlace[], base: number): Fixup[] {
  const imports = chainedImports(data);
  const startsAt = new Cursor(data, 4).unsigned(4);
  const starts = new Cursor(data, startsAt);
  const fixups: Fixup[] = [];
  for (const { address, bytes } of segments.slice(0, starts.unsigned(4))) {
    const infoAt = starts.unsigned(4);
    if (infoAt === 0) continue;
    const info = new Cursor(data, startsAt + infoAt);
    const [, pageSize, format, , pages] = fields(info, 4, 2, 2, 12, 2);
    if (format !== Pointers.addresses && format !== Pointers.offsets)
      throw new Malformed('its pointers are of an unknown kind');
    for (let page = 0; page < pages; page++) {
      const first = info.unsigned(2);
      for (let at = page * pageSize + first, more = first !== EMPTY_PAGE; more; ) {
        const word = new Cursor(bytes, at).signed(WORD);
        const bits = (from: number, count: number): bigint => BigInt.asUintN(count, word >> BigInt(from));
        const own = bits(0, 36) + (bits(36, 8) << 56n) + BigInt(format === Pointers.offsets ? base : 0);
        const imported = word < 0n ? imports[Number(bits(0, 24))] : undefined;
        if (word < 0n && !imported) throw new Malformed('a fixup names an import that is not there');
        fixups.push({
          address: address + at,
          name: imported?.name,
          addend: imported ? imported.addend + bits(24, 8) : own,
        });
        more = bits(51, 12) > 0n;
        at += 4 * Number(bits(51, 12));
      }
    }
  }
  return fixups;
}
