// Links a program again at other addresses, for a counterexample that needs them.
import { bytesOf, littleEndian } from '../../core/bytes.js';
import type { AddressRange, Program, Reference } from '../../core/program.js';
import { bytesIn, type Layout, linkageOf, rangeAt, type Shifts } from './blocks.js';

/** The side's program with its blocks shifted. Gives nothing if a field cannot hold its new value. */
export function movedProgram(layout: Layout, side: number, shifts: Shifts): Program | undefined {
  const program = layout.programs[side];
  const areas = layout.areas[side].filter(({ kind }) => kind !== 'stack' && kind !== 'caller');
  if (areas.every(({ block }) => !shifts.get(block))) return program;
  const at = (address: bigint): bigint => layout.place(side, address, shifts);
  const moved = <T extends AddressRange>(range: T): T => ({
    ...range,
    start: at(range.start),
    end: at(range.start) + range.end - range.start,
  });
  const loaded = areas
    .filter(({ kind }) => kind !== 'missing')
    .map((area) => ({ ...area, bytes: bytesIn(program, area) }));
  const linkage = linkageOf(program);
  for (const reference of linkage.references) {
    const { address, target, from } = reference;
    const holder = rangeAt(loaded, address);
    const change = at(target) - target - (from === undefined ? 0n : at(from) - from);
    if (holder && !patch(holder.bytes.subarray(Number(address - holder.start)), reference, change, program.mode)) {
      return undefined;
    }
  }
  return {
    ...program,
    entry: at(program.entry),
    segments: loaded.map(({ start, bytes }) => ({ address: at(start), bytes })),
    code: program.code.map(moved),
    symbols: new Map([...program.symbols].map(([name, address]) => [name, at(address)])),
    externals: new Map([...program.externals].map(([address, name]) => [at(address), name])),
    globals: program.globals.map(moved),
    lines: program.lines.map((line) => ({ ...line, address: at(line.address) })),
    linkage: {
      placement: 'origin',
      sections: linkage.sections.map((each) => ({ ...moved(each), anonymousData: each.anonymousData?.map(at) })),
      references: linkage.references.map(({ address, size, target, from }) => ({
        address: at(address),
        size,
        target: at(target),
        from: from && at(from),
      })),
    },
  };
}

function patch(field: Uint8Array, { size }: Reference, change: bigint, mode: number): boolean {
  const value = BigInt.asIntN(8 * size, littleEndian(field, 0, size)) + change;
  field.set(bytesOf(BigInt.asUintN(8 * size, value), size));
  return 8 * size >= mode || BigInt.asIntN(8 * size, value) === value;
}
