// Which bytes a run may read and write, beyond their pages being mapped.
import type { AddressRange, Program } from '../core/program.js';

/** The only data that a run may touch. Ranges may touch or overlap. Being writable does not make a byte readable. */
export interface Guard {
  readable: readonly AddressRange[];
  writable: readonly AddressRange[];
}

export function readOnlyRanges({ linkage }: Program): AddressRange[] {
  return linkage?.sections.filter(({ writable, start, end }) => !writable && start < end) ?? [];
}

/** The first of `size` bytes that lies in one of the ranges. */
export function firstWithin(ranges: readonly AddressRange[], address: bigint, size: number): bigint | undefined {
  let first = address + BigInt(size);
  const beyond = first;
  for (const { start, end } of ranges) if (address < end && start < first) first = start > address ? start : address;
  return first === beyond ? undefined : first;
}

/** The first of `size` bytes that lies in none of the ranges. */
export function firstOutside(ranges: readonly AddressRange[], address: bigint, size: number): bigint | undefined {
  const beyond = address + BigInt(size);
  for (let at = address; at < beyond; ) {
    const range = ranges.find(({ start, end }) => start <= at && at < end);
    if (!range) return at;
    at = range.end;
  }
  return undefined;
}

/** The parts of `others` that lie in a range. */
export function within({ start: first, end: beyond }: AddressRange, others: readonly AddressRange[]): AddressRange[] {
  const clamp = (address: bigint): bigint => (address < first ? first : address > beyond ? beyond : address);
  return others
    .map(({ start, end }) => ({ start: clamp(start), end: clamp(end) }))
    .filter(({ start, end }) => start < end);
}

/** All that the ranges leave out, in order. */
export function complement(ranges: readonly AddressRange[]): AddressRange[] {
  const gaps: AddressRange[] = [];
  let from = 0n;
  for (const { start, end } of ranges.toSorted((a, b) => Number(a.start - b.start))) {
    if (start > from) gaps.push({ start: from, end: start });
    if (end > from) from = end;
  }
  return [...gaps, { start: from, end: 1n << 64n }];
}
