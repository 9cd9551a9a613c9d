// What differs between two states, under the names that a spec would use.
import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { PAGE_SIZE, STACK, stackAround } from '../../core/layout.js';
import { type AddressRange, contains } from '../../core/program.js';
import { existsIn, REGISTERS, type Register } from '../../core/registers.js';
import { X87_IN_USE } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { addressOfPage } from '../../emulator/memory.js';
import { type Location, locationOf } from '../side/location.js';

function same(a: Concrete, b: Concrete): boolean {
  return a.value === b.value && a.unknown === b.unknown;
}

/** MMX instructions mark every x87 register as in use, and set the exponent of those that they write to all ones. */
function holdsMmx(state: MachineState, register: Register): boolean {
  const value = locationOf(REGISTERS.get(`st${register.index}`) as Register).read(state);
  return state.get(X87_IN_USE).value === 0xffn && (value.high(16).known === 0xffffn || value.high(16).known === 0n);
}

/** One name for each slot that changed: the narrowest of `xmm1`, `ymm1` and `zmm1` that shows it all, `mm1` or `st1` by what it holds. */
export function changedLocations(before: MachineState, after: MachineState, mode: Mode): Location[] {
  const changed = (location: Location, low: number = 0): boolean => {
    const [a, b] = [before, after].map((state) => location.read(state).high(location.width - low) as Concrete);
    return !same(a, b) || location.isEmpty?.(before).known !== location.isEmpty?.(after).known;
  };
  const widthChanged = ({ index }: Register): number =>
    2 * ([256, 128].find((low) => changed(locationOf(REGISTERS.get(`zmm${index}`) as Register), low)) ?? 64);
  const isBestName = (register: Register): boolean => {
    if (register.kind === 'gpr') return register.width === mode;
    if (register.kind === 'vector') return widthChanged(register) === register.width;
    if (register.kind === 'mmx' || register.kind === 'x87')
      return holdsMmx(after, register) === (register.kind === 'mmx');
    return register.kind !== 'rflags';
  };
  return [...REGISTERS.values()]
    .filter((register) => existsIn(register, mode))
    .map(locationOf)
    .filter(({ slots }) => slots.some((slot) => before.get(slot) !== after.get(slot)))
    .filter((location) => isBestName(location.register as Register) && changed(location));
}

/** Sorted addresses, gathered into runs. */
export function runsOf(addresses: Iterable<bigint>): AddressRange[] {
  const runs: AddressRange[] = [];
  for (const address of [...new Set(addresses)].sort((a, b) => (a < b ? -1 : 1))) {
    const last = runs.at(-1);
    if (last?.end === address) last.end++;
    else runs.push({ start: address, end: address + 1n });
  }
  return runs;
}

export function changedMemory(before: MachineState, after: MachineState): AddressRange[] {
  const addresses: bigint[] = [];
  for (const [number, page] of after.memory.pages) {
    const old = before.memory.page(number);
    if (old === page) continue;
    for (let offset = 0; offset < PAGE_SIZE; offset++) {
      if (page.bytes[offset] !== old?.bytes[offset] || page.unknown?.[offset])
        addresses.push(addressOfPage(number) + BigInt(offset));
    }
  }
  return runsOf(addresses);
}

/** An address as a key of `mem`: on the stack, it is relative to the starting stack pointer. */
export function describeAddress(address: bigint, mode: Mode, pointer: bigint = STACK[mode].pointer): string {
  if (!contains(stackAround(pointer, mode), address)) return hex(address);
  const offset = address - pointer;
  return `${mode === 64 ? 'rsp' : 'esp'}${offset > 0n ? '+' : ''}${offset || ''}`;
}
