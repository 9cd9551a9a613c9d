// The 32-bit conventions: cdecl, stdcall, fastcall and thiscall, and gcc's regparm.
import { alignmentOf, bytesIn, type CType, membersOf } from '../../core/signature.js';
import type { Location } from '../side/location.js';
import {
  type Call,
  type DirectPlace,
  inRegisters,
  isIntegerSized,
  type Layout,
  register,
  registers,
  vectorRegister,
} from './places.js';

const POINTER: CType = { kind: 'pointer', name: 'void *', width: 32 };
const VECTOR_REGISTERS = 3;

function integerRegisters({ calling: { abi, regparm = 0 } }: Call): Location[] {
  if (abi === 'fastcall' || abi === 'thiscall') return registers('ecx edx').slice(0, abi === 'fastcall' ? 2 : 1);
  return registers('eax edx ecx').slice(0, regparm);
}

/** A struct around one float or vector takes no integer register, like its member. clang leaves out `long double`. */
function isFloating(type: CType, { calling }: Call): boolean {
  const [first, second] = membersOf(type, '', 0);
  const fills = !second && bytesIn(first.type, 32) === bytesIn(type, 32);
  if (calling.compiler === 'clang' && first.width === 80) return false;
  return fills && (first.type.kind === 'float' || first.type.kind === 'vector');
}

class Arguments {
  private readonly integers: Location[];
  private readonly used = { mmx: 0, sse: 0 };

  constructor(private readonly call: Call) {
    this.integers = integerRegisters(call);
  }

  place(type: CType): DirectPlace {
    const inRegister =
      type.kind === 'vector' ? this.vector(type) : isFloating(type, this.call) ? undefined : this.integer(type);
    // Only vectors keep their alignment on the stack.
    const holdsVector = membersOf(type, '', 0).some((member) => member.type.kind === 'vector' && member.width > 64);
    return inRegister ?? this.call.stack.take(bytesIn(type, 32), holdsVector ? alignmentOf(type, 32) : 4);
  }

  private vector({ width }: CType): DirectPlace | undefined {
    if (width === 64 && this.call.calling.compiler === 'clang') return undefined;
    const index = this.used[width === 64 ? 'mmx' : 'sse']++;
    if (index >= VECTOR_REGISTERS) return undefined;
    return inRegisters([width === 64 ? register(`mm${index}`) : vectorRegister(index, width)], width);
  }

  private integer(type: CType): DirectPlace | undefined {
    const { calling, windows } = this.call;
    const words = Math.ceil(type.width / 32);
    const staysOnStack = /^(fast|this)call$/.test(calling.abi) && (words > 1 || type.kind === 'struct');
    if (staysOnStack && (windows || !calling.compiler)) return undefined;
    if (staysOnStack && calling.compiler === 'clang' && type.kind === 'struct' && words < this.integers.length)
      this.call.refuse(`clang has no one way to pass ${type.name} under ${calling.abi}`, 'pass its members instead');
    // gcc and clang use up the registers that a value would have had.
    const taken = this.integers.splice(0, words);
    return staysOnStack || type.kind === 'float' || taken.length < words ? undefined : inRegisters(taken, type.width);
  }
}

function resultRegisters(type: CType, { windows, calling }: Call): Layout['result'] {
  const { kind, width } = type;
  if (kind === 'float') return inRegisters(registers('st0'), 80);
  if (kind === 'vector' && width > 64) return inRegisters([vectorRegister(0, width)], width);
  if (kind === 'vector' && calling.compiler !== 'clang') return inRegisters(registers('mm0'), width);
  if (kind === 'struct' && !(windows && isIntegerSized(type))) return undefined;
  return inRegisters(registers('eax edx').slice(0, Math.ceil(width / 32)), width);
}

export function layI386(call: Call): Layout {
  const { signature, calling, stack, windows } = call;
  const { parameters, result } = signature;
  const types = parameters.map(({ type }) => type);
  if ([...types, result].some((type) => type?.kind === 'integer' && type.width === 128))
    call.refuse('32-bit mode has no __int128');
  const returned = result && resultRegisters(result, call);
  const free = new Arguments(call);
  const pointer = result && !returned ? free.place(POINTER) : undefined;
  const args = types.map((type) => free.place(type));
  const popsPointer = pointer && 'offset' in pointer && !windows;
  const pops = calling.abi === 'cdecl' ? (popsPointer ? 4 : 0) : stack.end - stack.start;
  return { args, result: pointer ? stack.takeRoom(result as CType, pointer) : returned, pops };
}
