// Where each calling convention puts a signature's arguments and result, and what it asks a function to preserve.
import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { STACK } from '../../core/layout.js';
import type { AddressRange } from '../../core/program.js';
import { REGISTERS, type Register } from '../../core/registers.js';
import type { Abi, CType, Parameter, Signature } from '../../core/signature.js';
import { FCW } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import { x87Environment } from '../../emulator/float/environment.js';
import { convert, formatOf } from '../../emulator/float/index.js';
import { type Location, locationOf } from '../side/location.js';

export interface Convention {
  args: Location[];
  result?: Location;
  calleeSaved: Location[];
  /** The stack above the return address that the function may overwrite. */
  argumentArea: AddressRange;
  /** Bytes of it that the function's `ret` removes. */
  calleePops: bigint;
}

/** Registers from the lowest part up; or a stack address; or a stack address that is itself passed somewhere. */
type Place = Location[] | bigint | { copy: bigint; pointer: Location[] | bigint };

function registers(names: string): Location[] {
  return names.split(' ').map((name) => locationOf(REGISTERS.get(name) as Register));
}

const CALLEE_SAVED: Readonly<Record<Abi, string>> = {
  sysv: 'rbx rbp r12 r13 r14 r15',
  ms: 'rbx rbp rsi rdi r12 r13 r14 r15 xmm6 xmm7 xmm8 xmm9 xmm10 xmm11 xmm12 xmm13 xmm14 xmm15',
  cdecl: 'ebx ebp esi edi',
  stdcall: 'ebx ebp esi edi',
  fastcall: 'ebx ebp esi edi',
};

/** Hands out the stack above the return address. */
class ArgumentStack {
  readonly start: bigint;
  end: bigint;
  private readonly word: bigint;

  constructor(mode: Mode) {
    this.word = BigInt(mode / 8);
    this.start = STACK[mode].pointer + this.word;
    this.end = this.start;
  }

  take(width: number, alignment: bigint = this.word): bigint {
    const roundUp = (value: bigint, unit: bigint): bigint => ((value + unit - 1n) / unit) * unit;
    const address = roundUp(this.end, alignment);
    this.end = roundUp(address + BigInt(width / 8), alignment);
    return address;
  }
}

function placeSysv(types: CType[], stack: ArgumentStack): Place[] {
  const integers = registers('rdi rsi rdx rcx r8 r9');
  const floats = registers('xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7');
  return types.map(({ kind, width }) => {
    const [free, needed] = [kind === 'float' ? floats : integers, Math.ceil(width / 64)];
    return width !== 80 && free.length >= needed ? free.splice(0, needed) : stack.take(width, width > 64 ? 16n : 8n);
  });
}

/** Every argument has a stack slot, even the first four, which come in registers. A 128-bit one is passed by address. */
function placeMs(types: CType[], stack: ArgumentStack): Place[] {
  const [integers, floats] = [registers('rcx rdx r8 r9'), registers('xmm0 xmm1 xmm2 xmm3')];
  const homes = Array.from({ length: Math.max(4, types.length) }, () => stack.take(64));
  return types.map(({ kind, width }, i) => {
    const place = i < 4 ? [(kind === 'float' ? floats : integers)[i]] : homes[i];
    return width === 128 ? { copy: stack.take(width, 16n), pointer: place } : place;
  });
}

function place32(types: CType[], stack: ArgumentStack, free: Location[]): Place[] {
  return types.map(({ kind, width }) =>
    kind !== 'float' && width <= 32 && free.length > 0 ? free.splice(0, 1) : stack.take(width),
  );
}

function placeArguments(abi: Abi, types: CType[], stack: ArgumentStack): Place[] {
  if (abi === 'sysv') return placeSysv(types, stack);
  if (abi === 'ms') return placeMs(types, stack);
  return place32(types, stack, abi === 'fastcall' ? registers('ecx edx') : []);
}

function resultRegisters(abi: Abi, mode: Mode, { kind, width }: CType): Location[] {
  if (kind === 'float') return registers(mode === 32 || width === 80 ? 'st0' : 'xmm0');
  if (abi === 'ms' && width === 128) return registers('xmm0');
  return registers(mode === 32 ? 'eax edx' : 'rax rdx').slice(0, Math.ceil(width / mode));
}

type Access = Pick<Location, 'slots' | 'read' | 'leftUndefined'> & Pick<Required<Location>, 'assign'>;

/** The value given to `assign` may be wider than `width`, once it has been extended. */
function accessTo(place: Place, width: number): Access {
  if (typeof place === 'bigint') {
    return {
      slots: [],
      read: (state) => state.load(constant(64, place), width / 8),
      assign: (state, value) => state.store(constant(64, place), value),
      leftUndefined: () => constant(width, 0),
    };
  }
  if (!Array.isArray(place)) {
    const copy = accessTo(place.copy, width);
    return {
      ...copy,
      assign(state, value): void {
        copy.assign(state, value);
        accessTo(place.pointer, 64).assign(state, constant(64, place.copy));
      },
    };
  }
  const gather = (part: (register: Location) => Bits): Bits => join(place.map(part)).low(width);
  return {
    slots: place.flatMap(({ slots }) => slots),
    read: (state) => gather((register) => register.read(state)),
    leftUndefined: (end) => gather((register) => register.leftUndefined(end)),
    assign(state, value): void {
      value.lanes(Math.min(value.width, place[0].width)).forEach((part, i) => {
        place[i].assign?.(state, place[i].read(state).insert(0, part));
      });
    },
  };
}

function typed(name: string, type: CType): Pick<Location, 'name' | 'width' | 'type' | 'target'> {
  const reading = type.kind === 'float' ? 'float' : type.kind === 'integer' && type.signed ? 'signed' : 'unsigned';
  return { name, width: type.width, type: reading, target: { kind: 'typed', name, type } };
}

function argumentAt(place: Place, { name, type }: Parameter, abi: Abi): Location {
  const location = { ...typed(name, type), ...accessTo(place, type.width) };
  if (abi !== 'sysv' || type.width >= 32) return location;
  const extend = (value: Bits): Bits => (location.type === 'signed' ? value.sext(32) : value.zext(32));
  return { ...location, assign: (state, value) => location.assign(state, extend(value)) };
}

function resultIn(place: Location[], type: CType): Location {
  const { slots, read, leftUndefined } = accessTo(place, type.width);
  const [first] = place;
  const location = { ...typed('return', type), slots, read, leftUndefined, isEmpty: first.isEmpty };
  if (!first.isEmpty || type.width === 80) return location;
  // A float or double comes back in st0 with excess precision, which the caller's store rounds away.
  const environment = x87Environment(constant(16, FCW.initial));
  return { ...location, read: (state) => convert(environment, first.read(state), formatOf(type.width)).value };
}

export function defaultAbi(mode: Mode): Abi {
  return mode === 64 ? 'sysv' : 'cdecl';
}

export function conventionFor(signature: Signature, abi: Abi, mode: Mode, at: Position): Convention {
  const types = signature.parameters.map(({ type }) => type);
  const widths = [...types, signature.result].map((type) => type?.width);
  if ((abi === 'sysv' || abi === 'ms') !== (mode === 64)) {
    const hint = mode === 64 ? 'use sysv or ms, or set "mode: 32"' : 'use cdecl, stdcall or fastcall';
    throw new InputError('abi-mode', `"${abi}" is not a ${mode}-bit calling convention`, at, hint);
  }
  if (abi === 'ms' && widths.includes(80)) {
    const message = 'the ms convention has no 80-bit long double';
    throw new InputError('abi-type', message, at, "write double, which is what MSVC's long double is");
  }
  if (mode === 32 && widths.includes(128)) throw new InputError('abi-type', '32-bit mode has no __int128', at);

  const stack = new ArgumentStack(mode);
  const places = placeArguments(abi, types, stack);
  return {
    args: signature.parameters.map((parameter, i) => argumentAt(places[i], parameter, abi)),
    result: signature.result && resultIn(resultRegisters(abi, mode, signature.result), signature.result),
    calleeSaved: registers(CALLEE_SAVED[abi]),
    argumentArea: { start: stack.start, end: stack.end },
    calleePops: abi === 'stdcall' || abi === 'fastcall' ? stack.end - stack.start : 0n,
  };
}
