// A counterexample's input, as the `given` of an example that repeats it.

import { type Concrete, constant } from '../../core/bits/concrete.js';
import { hex, littleEndian } from '../../core/bytes.js';
import { RETURN_ADDRESS, STACK, stackAround } from '../../core/layout.js';
import { contains } from '../../core/program.js';
import { gpr, REGISTERS, type SlotRegister } from '../../core/registers.js';
import { GPRS, RSP, type Slot, STS } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Counterexample } from '../../prover/claim.js';
import { joined, spanOf, without } from '../../prover/symbolic/address-space.js';
import { describeAddress, runsOf } from '../explain/changes.js';
import { showBits, showLocation, spacedHex } from '../explain/show.js';
import type { Given, Refutation } from '../results/results.js';
import { addressOf, RETURN_ADDRESS_KEY, sizeOf } from '../side/given.js';
import { type Location, locationOf } from '../side/location.js';
import { findLocation } from '../side/names.js';
import type { Stated } from './claims.js';

interface Named {
  location: Location;
  state: MachineState;
}

const LONGEST_SPELT_ZEROS = 256;
const MOST_BYTES_SHOWN = 4096;

function nameOf(slot: Slot, slots: ReadonlyMap<Slot, bigint>, mode: number): string {
  if (GPRS.includes(slot)) return gpr(slot, mode).name;
  const number = /^[yz]mm(\d+)/.exec(slot.name)?.[1];
  if (number) {
    const { slot: low, high } = REGISTERS.get(`zmm${number}`) as SlotRegister;
    const value = (slots.get(low) ?? 0n) | (((high && slots.get(high)) ?? 0n) << 256n);
    return `${value >> 256n ? 'z' : value >> 128n ? 'y' : 'x'}mm${number}`;
  }
  // The x87 stack starts empty, so only an MMX instruction can read what is in it.
  return STS.includes(slot) ? slot.name.replace('st', 'mm') : slot.name;
}

/** A register that carries an argument is read from the side that put it there, so that the two entries agree. */
function registersOf({ subjects }: Stated, { input }: Counterexample, starts: MachineState[]): Named[] {
  const mode = Math.max(...subjects.map(({ program }) => program.mode));
  return [...input.slots]
    .sort(([a], [b]) => a.index - b.index)
    .flatMap(([slot, value]) => {
      const register = REGISTERS.get(nameOf(slot, input.slots, mode));
      const carrier = subjects.findIndex(({ convention }) =>
        convention?.args.some(({ slots }) => slots.includes(slot)),
      );
      const hidden =
        register &&
        findLocation(subjects[0], register.name)?.register === undefined &&
        subjects[0].program.mode === mode;
      if (!register || hidden || (carrier >= 0 && value === 0n)) return [];
      return { location: locationOf(register), state: starts[Math.max(carrier, 0)] };
    });
}

function memoryOf({ subjects, pins }: Stated, { input }: Counterexample, start: MachineState): [string, Uint8Array][] {
  const [subject] = subjects;
  const { mode } = subject.program;
  const pointer = start.get(RSP).value;
  const pinned = pins[0].memory.map(({ address, pieces }) =>
    spanOf(addressOf(address, subject, start).known as bigint, sizeOf(pieces)),
  );
  const isArgumentSlot = (address: bigint): boolean =>
    subjects.some(({ convention }) => convention && contains(convention.argumentArea, address - pointer));
  const free = [...input.memory]
    .filter(([address, byte]) => byte !== 0 || !isArgumentSlot(address))
    .map(([address]) => address);
  return without(joined([...runsOf(free), ...pinned]), [spanOf(pointer, mode / 8)]).map((range) => [
    describeAddress(range.start, mode, pointer),
    start.memory.readBytes(range.start, Number(range.end - range.start)),
  ]);
}

/**
 * The stack pointer and the return address, where the counterexample needs them to be other than usual. An example maps
 * a stack in another place only if it has both.
 */
function callOf({ subjects: [{ program }] }: Stated, start: MachineState): [string, Concrete][] {
  const { mode } = program;
  const pointer = start.get(RSP).value;
  const isElsewhere = stackAround(pointer, mode).start !== STACK[mode].start;
  const call: [string, bigint, boolean][] = [
    [gpr(RSP, mode).name, pointer, pointer !== STACK[mode].pointer],
    [RETURN_ADDRESS_KEY, start.returnAddress, isElsewhere || start.returnAddress !== RETURN_ADDRESS],
  ];
  return call.filter(([, , isNeeded]) => isNeeded).map(([name, value]) => [name, constant(mode, value)]);
}

function spelt(bytes: Uint8Array): { bytes: string } | { zeros: string } {
  const isBlank = bytes.length > LONGEST_SPELT_ZEROS && bytes.every((byte) => byte === 0);
  return isBlank ? { zeros: `${bytes.length}` } : { bytes: spacedHex(bytes) };
}

export function describeInput(stated: Stated, counterexample: Counterexample): Pick<Refutation, 'given' | 'input'> {
  const starts = counterexample.replays.map(({ run }) => run.start);
  const fromFirst = (location: Location): Named => ({ location, state: starts[0] });
  const named = [
    ...(stated.subjects[0].convention?.args ?? []).map(fromFirst),
    ...registersOf(stated, counterexample, starts),
    ...stated.pins[0].named.map(({ location }) => fromFirst(location)),
  ].filter(({ location }, i, all) => all.findIndex((other) => other.location === location) === i);
  const memory = memoryOf(stated, counterexample, starts[0]);

  const given: Given = {};
  for (const { location, state } of named) {
    const bits = hex(location.read(state).known as bigint);
    given[location.name] = location.type === 'float' ? { bits } : bits;
  }
  const call = callOf(stated, starts[0]);
  for (const [name, { value }] of call) given[name] = hex(value);
  if (memory.length > 0) given.mem = Object.fromEntries(memory.map(([key, bytes]) => [key, spelt(bytes)]));
  const input = [
    ...named.map(({ location, state }) => ({ location: location.name, value: showLocation(location, state) })),
    ...call.map(([location, value]) => ({ location, value: showBits(value, 'unsigned') })),
    ...memory
      .map(([key, all]) => [key, all.subarray(0, MOST_BYTES_SHOWN)] as const)
      .map(([key, bytes]) => ({
        location: `[${key}]`,
        value: showBits(constant(8 * bytes.length, littleEndian(bytes)), 'bytes'),
      })),
  ];
  return { given, input };
}
