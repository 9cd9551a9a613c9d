// A counterexample's input, as the `given` of an example that repeats it.
import { constant } from '../../core/bits/concrete.js';
import { hex, littleEndian } from '../../core/bytes.js';
import { contains } from '../../core/program.js';
import { gpr, REGISTERS, type SlotRegister } from '../../core/registers.js';
import { GPRS, RSP, type Slot, STS } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Counterexample } from '../../prover/claim.js';
import { describeAddress, runsOf } from '../explain/changes.js';
import { showBits, showLocation, spacedHex } from '../explain/show.js';
import type { Given, Refutation } from '../results/results.js';
import { addressOf, sizeOf } from '../side/given.js';
import { type Location, locationOf } from '../side/location.js';
import { findLocation } from '../side/names.js';
import type { Stated } from './claims.js';

interface Named {
  location: Location;
  state: MachineState;
}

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
  const pinned = pins[0].memory.flatMap(({ address, pieces }) => {
    const first = addressOf(address, subject, start).known as bigint;
    return Array.from({ length: sizeOf(pieces) }, (_, i) => first + BigInt(i));
  });
  const isArgumentSlot = (address: bigint): boolean =>
    subjects.some(({ convention }) => convention && contains(convention.argumentArea, address - start.get(RSP).value));
  const free = [...input.memory]
    .filter(([address, byte]) => byte !== 0 || !isArgumentSlot(address))
    .map(([address]) => address);
  return runsOf([...free, ...pinned]).map((run) => [
    describeAddress(run.start, subject.program.mode),
    start.memory.readBytes(run.start, Number(run.end - run.start)),
  ]);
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
  if (memory.length > 0)
    given.mem = Object.fromEntries(memory.map(([key, bytes]) => [key, { bytes: spacedHex(bytes) }]));
  const input = [
    ...named.map(({ location, state }) => ({ location: location.name, value: showLocation(location, state) })),
    ...memory.map(([key, bytes]) => ({
      location: `[${key}]`,
      value: showBits(constant(8 * bytes.length, littleEndian(bytes)), 'bytes'),
    })),
  ];
  return { given, input };
}
