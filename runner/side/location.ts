import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { assignRegister, type Register, readRegister, slotsUnder } from '../../core/registers.js';
import { FLAGS, FSW, type Slot, STS, SYSTEM_FLAGS, X87_IN_USE } from '../../core/slots.js';
import type { EndState, StartState, State } from '../../core/state.js';
import type { Entry, Piece, ValueTarget } from '../../dsl/model.js';
import { encodeValue } from '../../dsl/value.js';

/** Something that a spec can name: a register, an argument or the result. */
export interface Location {
  name: string;
  width: number;
  type: 'unsigned' | 'signed' | 'float';
  target: ValueTarget;
  /** The slots that it is read from. */
  slots: readonly Slot[];
  register?: Register;
  /** For a struct with padding: the bits that are not. */
  mask?: bigint;
  /** For a member: the struct that it is in. */
  whole?: Location;
  /** For an argument that this side takes as a narrower type than the test's: what it makes of a value. */
  narrowed?(value: Bits): Bits;
  read(state: State): Bits;
  /** Absent for the result, which cannot be given. */
  assign?(state: StartState, value: Bits): void;
  /** See `EndState.leftUndefined`. */
  leftUndefined(end: EndState): Bits;
  /** For a value on the x87 stack: whether it is missing. */
  isEmpty?(state: State): Bits;
}

/** What an instruction gets from an empty x87 register. */
const INDEFINITE = constant(80, 0xffff_c000_0000_0000_0000n);

function slotsOf(register: Register): readonly Slot[] {
  if (register.kind === 'x87') return [register.slot, X87_IN_USE];
  if ('slot' in register) return slotsUnder(register);
  return register.kind === 'mmx' ? STS : [...Object.values(FLAGS), SYSTEM_FLAGS];
}

function describe(register: Register): Location {
  const { name, width, kind } = register;
  const location: Location = {
    name,
    width,
    type: kind === 'x87' ? 'float' : 'unsigned',
    target: { kind: 'register', name, width, x87: kind === 'x87' },
    slots: slotsOf(register),
    register,
    read: (state) => readRegister(state, register),
    assign: (state, value) => assignRegister(state, register, value),
    leftUndefined: (end) =>
      readRegister(
        { get: (slot) => (kind === 'mmx' && slot === FSW ? end.get(slot) : end.leftUndefined(slot)) },
        register,
      ),
  };
  if (kind !== 'x87') return location;
  const isEmpty = (state: State): Bits => state.get(X87_IN_USE).bit(register.index).not();
  return { ...location, isEmpty, read: (state) => isEmpty(state).select(INDEFINITE, readRegister(state, register)) };
}

const locations = new Map<Register, Location>();

export function locationOf(register: Register): Location {
  const location = locations.get(register) ?? describe(register);
  locations.set(register, location);
  return location;
}

/** A value for a location, with any padding as the zeros that it reads as. */
export function piecesFor(entry: Entry, { target, mask = -1n }: Location): Piece[] {
  return encodeValue(entry, target).map((piece) => ({ ...piece, bits: piece.bits & (mask >> BigInt(piece.offset)) }));
}
