import { PAGE_SIZE } from '../../core/layout.js';
import { type AddressRange, contains, type Program } from '../../core/program.js';
import type { Term } from '../terms/index.js';

export function overlap(a: AddressRange, b: AddressRange): boolean {
  return a.start < b.end && b.start < a.end;
}

export function spanOf(start: bigint, size: number): AddressRange {
  return { start, end: start + BigInt(size) };
}

export function widened({ start, end }: AddressRange, margin: bigint): AddressRange {
  return { start: start > margin ? start - margin : 0n, end: end + margin };
}

/** In order, with those that touch or lie within `gap` of each other joined. */
export function joined(ranges: readonly AddressRange[], gap: bigint = 0n): AddressRange[] {
  const result: AddressRange[] = [];
  for (const { start, end } of ranges.toSorted((a, b) => Number(a.start - b.start))) {
    const last = result.at(-1);
    if (!last || start > last.end + gap) result.push({ start, end });
    else if (end > last.end) last.end = end;
  }
  return result;
}

export function without(ranges: readonly AddressRange[], holes: readonly AddressRange[]): AddressRange[] {
  return holes.reduce<AddressRange[]>(
    (rest, hole) =>
      rest
        .flatMap((range) =>
          overlap(range, hole)
            ? [
                { start: range.start, end: hole.start },
                { start: hole.end, end: range.end },
              ]
            : [range],
        )
        .filter(({ start, end }) => start < end),
    [...ranges],
  );
}

export function within(ranges: readonly AddressRange[], bounds: AddressRange): AddressRange[] {
  return without(ranges, [
    { start: 0n, end: bounds.start },
    { start: bounds.end, end: 1n << 65n },
  ]);
}

export function anyContains(ranges: readonly AddressRange[], address: bigint): boolean {
  return ranges.some((range) => contains(range, address));
}

/** The bytes that start as the program has them: its code and data, less the globals, which are free. */
export function ownRanges(program: Program): AddressRange[] {
  return without(joined(program.segments.map(({ address, bytes }) => spanOf(address, bytes.length))), program.globals);
}

/** The pages that stand in for variables that nothing defines. */
export function externalPages({ externals, code }: Program): AddressRange[] {
  return [...externals.keys()].filter((at) => !anyContains(code, at)).map((at) => spanOf(at, PAGE_SIZE));
}

export function covers(ranges: readonly AddressRange[], { start, end }: AddressRange): boolean {
  return ranges.some((range) => range.start <= start && end <= range.end);
}

/** Whether any of `size` bytes at `address` lie in one of the ranges. */
export function touches(address: Term, size: number, ranges: readonly AddressRange[]): Term {
  const reach = BigInt(size - 1);
  return ranges
    .filter(({ start }) => start >> BigInt(address.width) === 0n)
    .reduce((any, { start, end }) => any.or(address.sub(start - reach).ult(end - start + reach)), address.lift(1, 0n));
}
