// Where the buffers of a run lie, and what they hold, read from its states.
import { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { contains } from '../../core/program.js';
import type { State } from '../../core/state.js';
import { numberIn } from '../../dsl/expression/integer.js';
import type { BufferView } from '../../dsl/expression/scope.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { findBuffer, findLocation, type Names, scopeOf } from '../side/names.js';
import { type DeclaredBuffer, hullOf, type Placed, rowsOf } from './buffer.js';

function reasonsFor({ inputs }: DeclaredBuffer, side: Names, start: State): string[] {
  return inputs.flatMap((name) => {
    const location = findLocation(side, name);
    const value = location?.read(start).known;
    if (!location || value === undefined || findBuffer(side, name)) return [];
    const isPointer = location.target.kind === 'typed' && location.target.type.kind === 'pointer';
    return `${location.name} = ${isPointer ? hex(value) : location.type === 'signed' ? BigInt.asIntN(location.width, value) : value}`;
  });
}

/** As its expressions have it, whether or not the pointer has been given a value yet. */
export function extentIn(buffer: DeclaredBuffer, side: Names, start: State): Placed {
  const { address, length, rows, isString } = scopeOf(side, start).buffer(buffer.name) as BufferView;
  return {
    buffer,
    address: address.known ?? 0n,
    count: (numberIn(length) ?? 0n) + (isString ? 1n : 0n),
    rows: (rows && numberIn(rows.count)) ?? 1n,
    stride: (rows && numberIn(rows.stride)) ?? 0n,
    because: reasonsFor(buffer, side, start),
  };
}

export function isNull({ buffer, address }: Placed): boolean {
  return buffer.optional && address === 0n;
}

export function placedIn(side: Names, start: State): Placed[] {
  return (side.buffers ?? []).map((buffer) => {
    const placed = extentIn(buffer, side, start);
    return isNull(placed) ? { ...placed, rows: 0n } : placed;
  });
}

/** The rows, end to end. */
export function bitsIn(placed: Placed, { memory }: MachineState): Concrete {
  const join = (rows: Concrete[]): Concrete =>
    rows.length === 1
      ? rows[0]
      : (join(rows.slice(rows.length >> 1)).concat(join(rows.slice(0, rows.length >> 1))) as Concrete);
  const rows = rowsOf(placed).map(({ start, end }) => memory.read(start, Number(end - start)));
  return rows.length > 0 ? join(rows) : new Concrete(0, 0n);
}

/** Elements from the pointer, rounded down. */
export function indexOf({ buffer, address }: Placed, byte: bigint): bigint {
  const [distance, size] = [byte - address, BigInt(buffer.element.bytes)];
  return (distance < 0n ? distance - size + 1n : distance) / size;
}

/** The address of the element that is `position` places along the rows. */
export function addressOfElement({ buffer, address, count, stride }: Placed, position: number): bigint {
  const place = BigInt(position);
  return address + ((place / count) * stride + (place % count)) * BigInt(buffer.element.bytes);
}

/** Of buffers that share the byte, one that may be written. */
export function bufferAt(buffers: readonly Placed[], byte: bigint): Placed | undefined {
  const holders = buffers.filter(
    (each) => contains(hullOf(each), byte) && rowsOf(each).some((row) => contains(row, byte)),
  );
  return holders.find(({ buffer }) => buffer.access !== 'read') ?? holders[0];
}

/** `dst[3]`, for the element that holds a byte. */
export function elementName(buffers: readonly Placed[], byte: bigint): string | undefined {
  const holder = bufferAt(buffers, byte);
  return holder && `${holder.buffer.name}[${indexOf(holder, byte)}]`;
}
