import type { Term } from '../terms/index.js';

/** Some bytes of memory at an address that is `base + offset`. Addresses are as wide as the mode's, and wrap. */
export interface Access {
  readonly address: Term;
  readonly base: Term;
  readonly offset: bigint;
  readonly size: number;
}

/** The terms that are added, once each, to make `sum`. */
export function summands(sum: Term): Term[] {
  return [...sum.terms.sums.of(sum).parts].flatMap(([part, coefficient]) => (coefficient === 1n ? part : []));
}

export function accessAt(address: Term, size: number): Access {
  const offset = address.terms.sums.of(address).constant;
  return { address, base: address.sub(offset), offset, size };
}

/** How far into `other` an access with the same base starts. */
export function fixedDistance(access: Access, other: Access): number {
  return Number(BigInt.asIntN(access.address.width, access.offset - other.offset));
}

/** `current` is what `read` gives. This is what it gives once `written` holds `value`. */
export function overlay(read: Access, current: Term, written: Access, value: Term): Term {
  if (read.base === written.base) return overlayAt(fixedDistance(read, written), current, value);
  const width = Math.max(read.address.width, written.address.width);
  const distance = read.address.zext(width).sub(written.address.zext(width));
  if (distance.known !== undefined) return overlayAt(Number(BigInt.asIntN(width, distance.known)), current, value);
  const misalignment = BigInt(read.size - 1);
  const aligned = (read.size & (read.size - 1)) === 0 && (distance.facts.zeros & misalignment) === misalignment;
  if (read.size === written.size && aligned) return distance.eq(0).ite(value, current);

  const slide = distance.add(read.size - 1);
  const overlaps = slide.ult(read.size + written.size - 1);
  if (overlaps.known === 0n) return current;
  const places = slide.low(32 - Math.clz32(read.size + written.size - 2)).concat(value.lift(3, 0n));
  const padding = current.width - 8;
  const slid = (bits: Term): Term =>
    bits
      .zext(bits.width + padding)
      .shl(padding)
      .lshr(places)
      .low(current.width);
  return overlaps.ite(current.and(slid(value.like(-1)).not()).or(slid(value)), current);
}

/** The same, for a value that starts `distance` bytes before the read. */
export function overlayAt(distance: number, current: Term, value: Term): Term {
  const [from, to] = [Math.max(0, 8 * distance), Math.min(value.width, 8 * distance + current.width)];
  return from < to ? current.insert(from - 8 * distance, value.extract(from, to - from)) : current;
}
