import type { Position } from '../../core/diagnostic.js';
import type { AddressRange } from '../../core/program.js';
import type { Expression } from '../../dsl/expression/index.js';
import type { ElementType } from '../../dsl/expression/scope.js';
import type { Location } from '../side/location.js';

/** An entry of `buffers`, with its defaults filled in for one side. */
export interface DeclaredBuffer {
  name: string;
  at: Position;
  pointer: Location;
  element: ElementType;
  count: Expression | 'string';
  rows?: { count: Expression; stride: Expression };
  /** The arguments, registers and buffers that its extent is computed from. */
  inputs: string[];
  alignment: number;
  access: 'read' | 'both' | 'write';
  /** Places among the side's buffers. */
  same: number[];
  overlap: number[];
  overread: number | 'page';
  optional: boolean;
}

/** In elements. A string's count takes in its NUL. */
export interface Extent {
  count: bigint;
  rows: bigint;
  stride: bigint;
}

/** Where a buffer lies in one run. A null one has no rows. */
export interface Placed extends Extent {
  buffer: DeclaredBuffer;
  address: bigint;
  /** What its extent came from, as in `n = 3`. */
  because: string[];
}

export function rowsOf({ buffer, address, count, rows, stride }: Omit<Placed, 'because'>): AddressRange[] {
  const bytes = BigInt(buffer.element.bytes);
  return Array.from({ length: count > 0n ? Number(rows) : 0 }, (_, row) => {
    const start = address + BigInt(row) * stride * bytes;
    return { start, end: start + count * bytes };
  });
}

/** From the lowest byte to the highest, with any gaps. */
export function hullOf({ buffer, address, count, rows, stride }: Omit<Placed, 'because'>): AddressRange {
  if (count <= 0n || rows <= 0n) return { start: address, end: address };
  const bytes = BigInt(buffer.element.bytes);
  const reach = (rows - 1n) * stride * bytes;
  return { start: address + (reach < 0n ? reach : 0n), end: address + (reach > 0n ? reach : 0n) + count * bytes };
}

/** Bytes in all its rows. */
export function sizeOfBuffer({ buffer, count, rows }: Extent & { buffer: DeclaredBuffer }): number {
  return Number(count * rows) * buffer.element.bytes;
}

export function overlaps(a: AddressRange, b: AddressRange): boolean {
  return a.start < b.end && b.start < a.end && a.start < a.end && b.start < b.end;
}
