// The bytes that an example with buffers may touch: the same as in a proof.
import type { AddressRange } from '../../core/program.js';
import type { Guard } from '../../emulator/access.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Frame } from '../../prover/contract/buffer.js';
import { mapCanary } from '../../prover/contract/canary.js';
import { guardFor, ownMemory, type PlacedBuffer, readableIn as readableRanges } from '../../prover/contract/placed.js';
import type { Names } from '../side/names.js';
import { type Placed, rowsOf } from './buffer.js';

/** An empty buffer still has a place for `overread` to count from. */
function inRows(placed: Placed): PlacedBuffer {
  const { buffer, address, count, rows } = placed;
  return { buffer, address, rows: count === 0n && rows > 0n ? [{ start: address, end: address }] : rowsOf(placed) };
}

/** Its rows, and what `overread` adds to each. */
export function readableIn(placed: Placed): AddressRange[] {
  return readableRanges(inRows(placed));
}

export function frameOf({ convention }: Names): Frame {
  return convention && { redZone: convention.redZone, above: convention.argumentArea.end };
}

export function guardOf(side: Names, buffers: readonly Placed[], start: MachineState): Guard {
  return guardFor(buffers.map(inRows), ownMemory(side.program, frameOf(side), start), mapCanary(side.program, start));
}
