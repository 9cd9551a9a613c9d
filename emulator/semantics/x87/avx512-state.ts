// XSAVE's components 5, 6 and 7: the masks, the upper halves of zmm0 to zmm15, and zmm16 to zmm31.
import type { Bits } from '../../../core/bits/bits.js';
import { anyOf } from '../../../core/bits/combine.js';
import { OPMASKS, type Slot, UPPER_ZMMS, ZMM_HIGHS } from '../../../core/slots.js';
import type { Approximation, Machine } from '../../machine.js';
import type { Area } from './save-area.js';

/** AMD's follow AVX's component at once. Intel's leave room for MPX. */
const OFFSETS = { amd: [832, 896, 1408], intel: [1088, 1152, 1664] };

/** One CPU keeps to one layout, so a restore undoes a save, but an expectation has to hold under both. */
const INTEL_LAYOUT: Approximation = {
  name: 'xsave layout',
  width: 1,
  estimate: () => ({ value: 1n, low: 0n, high: 1n }),
};

export function avx512Components({ mode }: Machine): (readonly Slot[])[] {
  return mode === 64 ? [OPMASKS, ZMM_HIGHS, UPPER_ZMMS] : [OPMASKS, ZMM_HIGHS.slice(0, 8), []];
}

interface Place {
  slot: Slot;
  component: number;
  offset: number;
  /** The component is wanted, and the CPU keeps it here. */
  when: Bits;
}

function placesOf(m: Machine, wanted: readonly Bits[]): Place[] {
  if (anyOf(wanted).known === 0n) return [];
  const intel = m.approximate(INTEL_LAYOUT, []);
  const under = (layout: Bits, offsets: number[]): Place[] =>
    avx512Components(m).flatMap((slots, component) =>
      slots.map((slot, i) => ({
        slot,
        component,
        offset: offsets[component] + (i * slot.width) / 8,
        when: layout.and(wanted[component]),
      })),
    );
  return [...under(intel, OFFSETS.intel), ...under(intel.not(), OFFSETS.amd)];
}

/** Checks for faults, and gives the function that stores. */
export function prepareAvx512Save(m: Machine, area: Area, wanted: readonly Bits[]): () => void {
  const places = placesOf(m, wanted);
  for (const { slot, offset, when } of places) area.checkStore(offset, slot.width / 8, when);
  return () => {
    for (const { slot, offset, when } of places) area.store(offset, m.get(slot), when);
  };
}

export function restoreAvx512(m: Machine, area: Area, wanted: readonly Bits[], present: readonly Bits[]): void {
  for (const { slot, component, offset, when } of placesOf(m, wanted)) {
    const value = present[component].select(area.load(offset, slot.width / 8, when), 0);
    m.onlyIf(when, [slot], () => m.set(slot, value));
  }
}
