// Holds another engine's outcome against the built-in engine's, which alone knows what is undefined.
import { partlyUnknown } from '../core/bits/concrete.js';
import { maskOf } from '../core/bits/operations.js';
import { hex } from '../core/bytes.js';
import { PAGE_SIZE } from '../core/layout.js';
import { SLOTS, type Slot } from '../core/slots.js';
import type { MachineState } from './machine-state.js';
import { addressOfPage } from './memory.js';
import type { Ending, Outcome } from './run.js';

function nameOf(ending: Ending): string {
  return ending.kind === 'fault' ? `#${ending.fault}` : ending.kind;
}

/** The defined bits of a slot on which two states differ. */
export function differingBits(reference: MachineState, other: MachineState, slot: Slot): bigint {
  const [a, b] = [reference.get(slot), other.get(slot)];
  return a === b ? 0n : (a.value ^ b.value) & ~a.unknown;
}

function firstDifferingByte(
  reference: MachineState,
  other: MachineState,
  excused: (address: bigint) => boolean,
): bigint | undefined {
  for (const number of new Set([...reference.memory.pages.keys(), ...other.memory.pages.keys()])) {
    const [a, b] = [reference.memory.page(number), other.memory.page(number)];
    if (a === b || !a || !b || Buffer.compare(a.bytes, b.bytes) === 0) continue;
    for (let offset = 0; offset < PAGE_SIZE; offset++) {
      const differs = (a.bytes[offset] ^ b.bytes[offset]) & ~(a.unknown?.[offset] ?? 0);
      if (differs && !excused(addressOfPage(number) + BigInt(offset))) return addressOfPage(number) + BigInt(offset);
    }
  }
  return undefined;
}

export interface Leeway {
  /** The bits of a slot that the other engine is not asked about. */
  blindBits?(slot: Slot): bigint;
  /** How other CPUs may end. What varies among these is not compared. */
  alternatives?: readonly Outcome[];
}

/** The first thing on which they disagree, in words that end with the reference's value and then the other's. */
export function disagreement(
  reference: Outcome,
  other: Outcome,
  { blindBits, alternatives = [] }: Leeway,
): string | undefined {
  const [ours, theirs] = [reference.state, other.state];
  const ending = nameOf(other.ending);
  if (![reference, ...alternatives].some((each) => nameOf(each.ending) === ending)) {
    return `the ending: ${nameOf(reference.ending)} against ${ending}`;
  }
  for (const slot of SLOTS) {
    const differing = differingBits(ours, theirs, slot);
    if (differing === 0n || (differing & ~(blindBits?.(slot) ?? 0n) & maskOf(slot.width)) === 0n) continue;
    if (alternatives.some(({ state }) => differingBits(ours, state, slot) !== 0n)) continue;
    return `${slot.name}: ${hex(ours.get(slot).value)} against ${hex(theirs.get(slot).value)}`;
  }
  const byteAt = ({ memory }: MachineState, address: bigint): bigint => memory.read(address, 1).value;
  const address = firstDifferingByte(ours, theirs, (at) =>
    alternatives.some(({ state }) => byteAt(state, at) !== byteAt(ours, at)),
  );
  return address === undefined
    ? undefined
    : `the byte at ${hex(address)}: ${hex(byteAt(ours, address))} against ${hex(byteAt(theirs, address))}`;
}

/** Marks in `state` what `reference` knows to be undefined. */
export function copyUndefined(reference: MachineState, state: MachineState): void {
  for (const slot of SLOTS) {
    const { unknown, source } = reference.get(slot);
    if (unknown !== 0n) state.set(slot, partlyUnknown(slot.width, state.get(slot).value, unknown, source));
    state.undefinedMasks[slot.index] = reference.leftUndefined(slot);
  }
  for (const [number, { unknown, sources }] of reference.memory.pages) {
    // What began undefined may all have been written since.
    if (!unknown && state.memory.page(number)?.unknown) state.memory.writablePage(number).unknown = undefined;
    if (!unknown) continue;
    const page = Object.assign(state.memory.writablePage(number), {
      unknown: unknown.slice(),
      sources: new Map(sources),
    });
    unknown.forEach((bits, offset) => {
      page.bytes[offset] &= ~bits;
    });
  }
}
