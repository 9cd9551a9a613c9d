// Reads and writes arguments and results where a convention has put them.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { type CType, type Member, membersOf } from '../../core/signature.js';
import { FCW, RSP } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { StartState, State } from '../../core/state.js';
import { x87Environment } from '../../emulator/float/environment.js';
import { convert, formatOf } from '../../emulator/float/index.js';
import type { Location } from '../side/location.js';
import { type IndirectPlace, type Layout, type Part, type Place, register } from './places.js';

/** The value given to `assign` may be wider than the type, once it has been extended. */
type Access = Pick<Location, 'slots' | 'read' | 'leftUndefined'> & Pick<Required<Location>, 'assign'>;

export function addressAt(place: { offset: number; alignment?: number }, start: State): Bits {
  const { offset, alignment = 1 } = place;
  const first = start.get(RSP).add(offset);
  return alignment > 16 ? first.add(alignment - 1).and(-alignment) : first;
}

function inMemory(address: (state: State) => Bits, width: number): Access {
  return {
    slots: [],
    read: (state) => state.load(address(state), width / 8),
    assign: (state, value) => state.store(address(state), value),
    leftUndefined: () => constant(width, 0),
  };
}

function inParts(parts: Part[], width: number): Access {
  const gather = (read: (holder: Location) => Bits): Bits =>
    parts.reduce(
      (whole: Bits, part) => whole.insert(part.offset, read(part.register).low(part.width)),
      constant(width, 0),
    );
  return {
    slots: parts.flatMap((part) => part.register.slots),
    read: (state) => gather((holder) => holder.read(state)),
    leftUndefined: (end) => gather((holder) => holder.leftUndefined(end)),
    assign(state, value): void {
      for (const { register: holder, offset, width: size } of parts) {
        const piece = value.width > width ? value : value.extract(offset, size);
        holder.assign?.(state, holder.read(state).insert(0, piece));
      }
    },
  };
}

function accessTo(place: Place, width: number): Access {
  return 'parts' in place ? inParts(place.parts, width) : inMemory((state) => addressAt(place, state), width);
}

export function passAddress(place: IndirectPlace, mode: Mode, state: StartState): void {
  accessTo(place.pointer, mode).assign(state, addressAt(place, state).low(mode));
}

function bitsOf(members: Member[], widthOf: (member: Member) => number = ({ width }) => width): bigint {
  return members.reduce((mask, member) => mask | (maskOf(widthOf(member)) << BigInt(member.offset)), 0n);
}

export function typed(name: string, type: CType): Pick<Location, 'name' | 'width' | 'type' | 'target'> {
  const reading = type.kind === 'float' ? 'float' : type.kind === 'integer' && type.signed ? 'signed' : 'unsigned';
  return { name, width: type.width, type: reading, target: { kind: 'typed', name, type } };
}

/** Padding reads as zero, so that nothing compares it. */
function withoutPadding(location: Location, type: CType): Location {
  const mask = bitsOf(membersOf(type, '', 0));
  if (mask === maskOf(type.width)) return location;
  return {
    ...location,
    mask,
    read: (state) => location.read(state).and(mask),
    leftUndefined: (end) => location.leftUndefined(end).and(mask),
  };
}

/** With `extended`, a narrow integer fills 32 bits. */
export function argumentAt(place: Place, name: string, type: CType, extended: boolean): Location {
  const access = accessTo(place, type.width);
  const location = { ...typed(name, type), ...access };
  if (type.kind === 'struct') {
    const members = membersOf(type, '', 0);
    const alwaysZero = bitsOf(members) & ~bitsOf(members, (each) => (each.type.kind === 'bool' ? 1 : each.width));
    const assign: Access['assign'] = (state, value) =>
      access.assign(state, alwaysZero ? value.and(~alwaysZero) : value);
    return withoutPadding({ ...location, assign }, type);
  }
  if (!extended || type.width >= 32) return location;
  const extend = (value: Bits): Bits => (location.type === 'signed' ? value.sext(32) : value.zext(32));
  return { ...location, assign: (state, value) => access.assign(state, extend(value)) };
}

export function resultAt(place: NonNullable<Layout['result']>, type: CType, mode: Mode): Location {
  const pointer = register(mode === 64 ? 'rax' : 'eax');
  // The function hands back the address of a result in memory.
  const { slots, read, leftUndefined } =
    'parts' in place
      ? inParts(place.parts, type.width)
      : { ...inMemory((state) => pointer.read(state).zext(64), type.width), slots: pointer.slots };
  const first = 'parts' in place ? place.parts[0].register : pointer;
  const location = { ...typed('return', type), slots, read, leftUndefined, isEmpty: first.isEmpty };
  if (!first.isEmpty || type.width >= 80) return withoutPadding(location, type);
  // A float or double comes back in st0 with excess precision, which the caller's store rounds away.
  const environment = x87Environment(constant(16, FCW.initial));
  return {
    ...location,
    read: (state) => convert(environment, first.read(state), formatOf(type.width)).value,
    leftUndefined: (end) => first.leftUndefined(end).low(type.width),
  };
}

/** `a.x` and `return.v[1]`. */
export function memberLocations(whole: Location): Location[] {
  const { target, assign } = whole;
  if (target.kind !== 'typed' || target.type.kind !== 'struct') return [];
  return target.type.members
    .filter(({ path }) => path !== '')
    .map(({ path, offset, width, type }): Location => {
      const own = typed(whole.name + path, type);
      const extend = (bits: Bits): Bits => (own.type === 'signed' ? bits.sext(own.width) : bits.zext(own.width));
      const location: Location = {
        ...own,
        whole,
        slots: whole.slots,
        read: (state) => extend(whole.read(state).extract(offset, width)),
        leftUndefined: (end) => extend(whole.leftUndefined(end).extract(offset, width)),
      };
      if (!assign) return location;
      return {
        ...location,
        assign: (state, value) => assign(state, whole.read(state).insert(offset, value.low(width))),
      };
    });
}

/** A location of the side's own type, as one of the test's type: integers convert as they do in a call from C. */
export function seenAs(own: Location, name: string, type: CType): Location {
  const seen = typed(name, type);
  const resize = (bits: Bits, from: Pick<Location, 'type'>, width: number): Bits =>
    from.type === 'signed' && width > bits.width ? bits.sext(width) : bits.resize(width);
  const toOwn = (value: Bits): Bits => resize(value, seen, own.width);
  const { assign } = own;
  return {
    ...own,
    ...seen,
    read: (state) => resize(own.read(state), own, seen.width),
    leftUndefined: (end) => resize(own.leftUndefined(end), own, seen.width),
    assign: assign && ((state, value) => assign(state, toOwn(value))),
    narrowed: assign && own.width < seen.width ? (value) => resize(toOwn(value), own, seen.width) : undefined,
  };
}
