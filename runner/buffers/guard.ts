// The bytes that an example with buffers may touch.
import { PAGE_SIZE } from '../../core/layout.js';
import type { AddressRange } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { Guard } from '../../emulator/access.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Names } from '../side/names.js';
import { type Placed, rowsOf } from './buffer.js';

const PAGE_MASK = BigInt(PAGE_SIZE - 1);

/** Its rows, and what `overread` adds to each. */
export function readableIn(placed: Placed): AddressRange[] {
  const { overread } = placed.buffer;
  const isEmpty = placed.count === 0n && placed.rows > 0n && overread !== 'page';
  return (isEmpty ? [{ start: placed.address, end: placed.address }] : rowsOf(placed)).map(({ start, end }) =>
    overread === 'page'
      ? { start: start & ~PAGE_MASK, end: (end + PAGE_MASK) & ~PAGE_MASK }
      : { start, end: end + BigInt(overread) },
  );
}

export function guardOf({ program, convention }: Names, buffers: readonly Placed[], start: MachineState): Guard {
  const above = convention?.argumentArea.end ?? BigInt(program.mode / 8);
  const own = [
    { start: start.memory.reserved.start, end: start.get(RSP).value + above },
    ...program.segments.map(({ address, bytes }) => ({ start: address, end: address + BigInt(bytes.length) })),
    ...program.globals,
  ];
  return {
    readable: [...buffers.flatMap(readableIn), ...own],
    writable: [...buffers.filter(({ buffer }) => buffer.access !== 'read').flatMap(rowsOf), ...own],
  };
}
