import { maskOf } from '../core/bits/operations.js';
import { hex } from '../core/bytes.js';
import { PAGE_SIZE } from '../core/layout.js';
import { SLOTS, type Slot } from '../core/slots.js';
import type { BuiltinOutcome } from '../emulator/engines/builtin/index.js';
import { addressOfPage, type Memory, type Page } from '../emulator/memory.js';
import type { Ending, Outcome } from '../emulator/run.js';

export interface Difference {
  /** `ending`, the name of a slot, or a range of memory. */
  where: string;
  expected: string;
  actual: string;
}

export interface Latitude {
  /** Its undefined bits are not compared. */
  model: BuiltinOutcome;
  /** The model's outcomes with each approximation at its least and at its greatest. */
  bounds?: readonly [Outcome, Outcome];
}

/** CPUs differ on which byte of a wide access they name in a page fault, so only its page counts. */
function describeEnding(ending: Ending, withPage: boolean): string {
  if (ending.kind !== 'fault') return `${ending.kind} at ${hex(ending.address)}`;
  const page = ending.accessed === undefined || !withPage ? '' : ` on page ${hex(ending.accessed & ~0xfffn)}`;
  return `#${ending.fault}${page} at ${hex(ending.address)}`;
}

export function differences(expected: Outcome, actual: Outcome, latitude: Latitude): Difference[] {
  // Unicorn names no address.
  const withPage = [expected, actual].every(
    ({ ending }) => ending.kind !== 'fault' || ending.fault !== 'PF' || 'accessed' in ending,
  );
  const endings = [expected, actual].map(({ ending }) => describeEnding(ending, withPage));
  if (endings[0] !== endings[1]) return [{ where: 'ending', expected: endings[0], actual: endings[1] }];
  const found: Difference[] = [];
  const { model, bounds } = latitude;
  for (const slot of SLOTS) {
    const [want, got] = [expected.state.get(slot), actual.state.get(slot)];
    if (want.value === got.value) continue;
    const ignored = model.state.get(slot).unknown | want.unknown | got.unknown;
    if (((want.value ^ got.value) & ~ignored) === 0n) continue;
    const limits = bounds?.map(({ state }) => state.get(slot).value);
    const mnemonic = model.approximated?.mnemonic ?? '';
    if (limits && [want, got].every(({ value }) => withinLimits(slot, value & ~ignored, limits, mnemonic))) continue;
    const remark = ignored === 0n ? '' : ` (undefined: ${hex(ignored)})`;
    const range = limits && limits[0] !== limits[1] ? ` (from ${hex(limits[0])} to ${hex(limits[1])})` : '';
    found.push({ where: slot.name, expected: hex(want.value), actual: hex(got.value) + remark + range });
  }
  return found.concat(memoryDifferences(expected.state.memory, actual.state.memory, model.state.memory));
}

/** Approximate results are lanes of a vector, or x87 registers. Anything else must be as at one of the limits. */
function withinLimits({ width }: Slot, value: bigint, limits: readonly bigint[], mnemonic: string): boolean {
  if (width < 80) return limits.includes(value);
  const laneWidth = width === 80 ? 80 : mnemonic.endsWith('d') ? 64 : 32;
  for (let offset = 0; offset < width; offset += laneWidth) {
    const [lane, low, high] = [value, ...limits].map((whole) => (whole >> BigInt(offset)) & maskOf(laneWidth));
    if ((lane < low && lane < high) || (lane > low && lane > high)) return false;
  }
  return true;
}

function memoryDifferences(expected: Memory, actual: Memory, model: Memory): Difference[] {
  const found: Difference[] = [];
  for (const number of new Set([...expected.pages.keys(), ...actual.pages.keys()])) {
    const [want, got] = [expected.page(number) as Page, actual.page(number) as Page];
    if (want === got || Buffer.compare(want.bytes, got.bytes) === 0) continue;
    const ignored = model.page(number)?.unknown;
    const differs = (at: number): boolean => ((want.bytes[at] ^ got.bytes[at]) & ~(ignored?.[at] ?? 0)) !== 0;
    for (let at = 0; at < PAGE_SIZE; at++) {
      if (!differs(at)) continue;
      let end = Math.min(at + 16, PAGE_SIZE);
      while (!differs(end - 1)) end--;
      const [before, after] = [want, got].map(
        ({ bytes }) => `bytes ${Buffer.from(bytes.subarray(at, end)).toString('hex')}`,
      );
      found.push({ where: `[${hex(addressOfPage(number) + BigInt(at))}]`, expected: before, actual: after });
      at = end;
    }
  }
  return found;
}
