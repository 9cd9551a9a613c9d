// What it means for two runs to leave the same memory. `same-memory.ts` has it for terms.
import type { Bits } from '../../core/bits/bits.js';
import { PAGE_SIZE } from '../../core/layout.js';
import type { AddressRange, Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { addressOfPage } from '../../emulator/memory.js';
import { counterpart } from '../layout/referents.js';
import type { Sameness } from '../sameness.js';
import { anyContains, ownRanges } from '../symbolic/address-space.js';

interface ReplayedSide {
  program: Program;
  start: MachineState;
  end: MachineState;
}

function* changedBytes({ start, end }: ReplayedSide): Generator<bigint> {
  for (const [number, page] of end.memory.pages) {
    const before = start.memory.page(number);
    for (let offset = 0; page !== before && offset < PAGE_SIZE; offset++) {
      const unknown = page.unknown?.[offset] ?? 0;
      const isKept =
        page.bytes[offset] === (before?.bytes[offset] ?? 0) && unknown === (before?.unknown?.[offset] ?? 0);
      if (!isKept) yield addressOfPage(number) + BigInt(offset);
    }
  }
}

/** The bytes that a side changed and on which the two do not surely agree, each with whether they do. */
export function differingBytes(
  sides: readonly ReplayedSide[],
  scratch: readonly AddressRange[],
  same: Sameness,
): Map<bigint, Bits> {
  const found = new Map<bigint, Bits>();
  const frames = scratch.map(({ start, end }, side) => {
    const { value } = sides[side].start.get(RSP);
    return { start: value + start - BigInt(PAGE_SIZE), end: value + end };
  });
  sides.forEach((side, index) => {
    const [other, own, word] = [sides[1 - index], ownRanges(side.program), side.program.mode / 8];
    const kept = ({ start, end }: ReplayedSide, at: bigint): Bits =>
      end.memory.read(at, 1).eq(start.memory.read(at, 1));
    const agreement = (at: bigint): Bits => {
      const isOwn = anyContains(own, at);
      const twin = isOwn ? counterpart(at, side.program, other.program) : at;
      if (twin === undefined) return kept(side, at);
      const equal = side.end.memory.read(at, 1).eq(other.end.memory.read(twin, 1));
      // The byte may be part of a pointer.
      for (let back = 0n; back < word; back++) {
        const values = [side.end.memory.read(at - back, word), other.end.memory.read(twin - back, word)];
        if (!anyContains(own, values[0].value)) continue;
        const alike = same(values[index], values[1 - index]);
        if (alike.known !== values[0].eq(values[1]).known) return alike;
      }
      return isOwn ? kept(side, at).and(kept(other, twin)).or(equal) : equal;
    };
    for (const at of changedBytes(side)) {
      const agrees = anyContains(frames, at) ? undefined : agreement(at);
      if (agrees && agrees.known !== 1n) found.set(at, agrees);
    }
  });
  return found;
}
