// What it means for two runs to leave the same memory. `same-memory.ts` has it for terms.
import type { Bits } from '../../core/bits/bits.js';
import { PAGE_SIZE } from '../../core/layout.js';
import type { AddressRange, Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { addressOfPage } from '../../emulator/memory.js';
import { counterpart } from '../layout/referents.js';
import type { Sameness } from '../sameness.js';
import { anyContains, overlap, ownRanges, spanOf } from '../symbolic/address-space.js';

interface ReplayedSide {
  program: Program;
  start: MachineState;
  end: MachineState;
}

/** With so many found, more would add nothing to a report. */
const ENOUGH = 4096;

/** Of a page: which bytes lie in a word that may hold an address between `low` and `high`. */
function inPointers({ end, program }: ReplayedSide, page: bigint, low: number, high: number): Uint8Array {
  const word = program.mode / 8;
  const view = new DataView(end.memory.readBytes(BigInt.asUintN(64, page - 8n), PAGE_SIZE + 16).buffer);
  const found = new Uint8Array(PAGE_SIZE);
  for (let at = 1; at < PAGE_SIZE + 8; at++) {
    const value = view.getUint32(at, true) + (word === 8 ? view.getUint32(at + 4, true) * 2 ** 32 : 0);
    if (value >= low && value <= high) found.fill(1, Math.max(0, at - 8), Math.max(0, at - 8 + word));
  }
  return found;
}

/** Leaves out those that the other side plainly has too: defined, equal, not the side's own, and no part of a pointer. */
function* changedBytes(side: ReplayedSide, other: ReplayedSide, own: readonly AddressRange[]): Generator<bigint> {
  const low = Math.min(...own.map(({ start }) => Number(start)));
  const high = Math.max(...own.map(({ end }) => Number(end)));
  for (const [number, page] of side.end.memory.pages) {
    const [before, theirs] = [side.start.memory.page(number), other.end.memory.page(number)];
    if (page === before) continue;
    const address = addressOfPage(number);
    const isShared = !own.some((range) => overlap(range, spanOf(address, PAGE_SIZE)));
    const doubtful = theirs && isShared ? inPointers(side, address, low, high) : undefined;
    for (let offset = 0; offset < PAGE_SIZE; offset++) {
      const byte = page.bytes[offset];
      const unknown = page.unknown?.[offset] ?? 0;
      if (doubtful?.[offset] === 0 && byte === theirs?.bytes[offset] && !unknown && !theirs.unknown?.[offset]) continue;
      const isKept = byte === (before?.bytes[offset] ?? 0) && unknown === (before?.unknown?.[offset] ?? 0);
      if (!isKept) yield address + BigInt(offset);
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
    for (const at of changedBytes(side, other, own)) {
      const agrees = anyContains(frames, at) ? undefined : agreement(at);
      if (agrees && agrees.known !== 1n) found.set(at, agrees);
      if (agrees?.known === 0n && found.size >= ENOUGH) return;
    }
  });
  return found;
}
