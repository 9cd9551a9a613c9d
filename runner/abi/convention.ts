// Where a side's arguments and result are, and what its calling convention asks it to preserve.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import type { AddressRange } from '../../core/program.js';
import { type Abi, type Calling, type CType, membersOf, type Signature } from '../../core/signature.js';
import { X87_IN_USE } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { StartState, State } from '../../core/state.js';
import type { Location } from '../side/location.js';
import { addressAt, argumentAt, memberLocations, passAddress, resultAt, seenAs } from './access.js';
import { layI386 } from './i386.js';
import { layMs } from './ms.js';
import { ArgumentStack, type Call, type IndirectPlace, type Layout, type Place, registers } from './places.js';
import { laySysv } from './sysv.js';

export interface Convention {
  abi: Calling['abi'];
  /** The test's, which gives `args` and `result` their names and types. */
  signature: Signature;
  layout: Layout;
  args: Location[];
  result?: Location;
  /** Of the structs among those. */
  members: Location[];
  calleeSaved: Location[];
  /** The stack above the return address that the function may overwrite, as offsets from the starting `rsp`. */
  argumentArea: AddressRange;
  /** Bytes of it that the function's `ret` removes. */
  calleePops: bigint;
  /** Bytes below `rsp` that nothing else disturbs. */
  redZone: number;
  /** The caller makes the address above the return address a multiple of this. It is 16 but for wide vectors. */
  stackAlignment: number;
  /** For a result in memory: its address, which the function must hand back. */
  resultAddress?(start: State): Bits;
  /** Does what a caller does besides passing the values. */
  setUp(state: StartState): void;
}

/** How one side is called. */
export interface Callee {
  mode: Mode;
  calling: Calling;
  windows: boolean;
  /** The side's own, which places the arguments. It matches the test's one for one. */
  prototype: Signature;
}

const CALLEE_SAVED: Readonly<Record<string, string>> = {
  sysv: 'rbx rbp r12 r13 r14 r15',
  ms: 'rbx rbp rsi rdi r12 r13 r14 r15 xmm6 xmm7 xmm8 xmm9 xmm10 xmm11 xmm12 xmm13 xmm14 xmm15',
};
const CALLEE_SAVED_32 = 'ebx ebp esi edi';
const VECTOR_FLAGS: Readonly<Record<number, string>> = { 64: '-mmmx', 128: '-msse2', 256: '-mavx', 512: '-mavx512f' };

export function defaultAbi(mode: Mode): Abi {
  return mode === 64 ? 'sysv' : 'cdecl';
}

export function requireAbiOfMode(abi: Calling['abi'], mode: Mode, at: Position): void {
  if ((abi === 'sysv' || abi === 'ms') === (mode === 64)) return;
  const hint = mode === 64 ? 'use sysv or ms, or set "mode: 32"' : 'use cdecl, stdcall or fastcall';
  throw new InputError('abi-mode', `"${abi}" is not a ${mode}-bit calling convention`, at, hint);
}

/** The widths of the vectors that a function takes or returns, in structs too. */
export function vectorWidthsIn({ parameters, result }: Signature): number[] {
  const types: CType[] = [...parameters.map(({ type }) => type), ...(result ? [result] : [])];
  return types
    .flatMap((type) => membersOf(type, '', 0))
    .flatMap(({ type }) => (type.kind === 'vector' ? type.width : []));
}

function layOut(call: Call, mode: Mode): Layout {
  const { calling, signature } = call;
  const widest = Math.max(0, ...vectorWidthsIn(signature));
  if (widest > (calling.widestVector ?? widest)) {
    const message = `${signature.name} passes a ${widest}-bit vector, and is compiled without registers of that size`;
    call.refuse(message, `add ${VECTOR_FLAGS[widest]} to cflags`);
  }
  return mode === 32 ? layI386(call) : calling.abi === 'ms' ? layMs(call) : laySysv(call);
}

function isIndirect(place: Place | undefined): place is IndirectPlace {
  return place !== undefined && 'pointer' in place;
}

export function conventionFor(signature: Signature, callee: Callee, at: Position): Convention {
  const { mode, calling, windows, prototype } = callee;
  const { abi } = calling;
  requireAbiOfMode(abi, mode, at);
  const stack = new ArgumentStack(mode);
  const refuse = (message: string, hint?: string): never => {
    throw new InputError('abi-type', message, at, hint);
  };
  const layout = layOut({ signature: prototype, calling, windows, stack, refuse }, mode);
  const args = signature.parameters.map(({ name, type }, i) => {
    const [place, own] = [layout.args[i], prototype.parameters[i].type];
    // No document promises this, but gcc and clang do it, and clang counts on it.
    const extended = abi === 'sysv' || (mode === 32 && calling.compiler !== undefined && 'parts' in place);
    return seenAs(argumentAt(place, name, own, extended), name, type);
  });
  const returned = layout.result;
  const result =
    returned &&
    signature.result &&
    seenAs(resultAt(returned, prototype.result as CType, mode), 'return', signature.result);
  const indirect = [...layout.args, returned].filter(isIndirect);
  const usesMmx = layout.args.some((place) => 'parts' in place && place.parts[0].register.register?.kind === 'mmx');
  return {
    abi,
    signature,
    layout,
    args,
    result,
    members: [...args, ...(result ? [result] : [])].flatMap(memberLocations),
    calleeSaved: registers(CALLEE_SAVED[abi] ?? CALLEE_SAVED_32),
    argumentArea: { start: BigInt(stack.start), end: BigInt(stack.end) },
    calleePops: BigInt(layout.pops),
    redZone: abi === 'sysv' ? 128 : 0,
    stackAlignment: stack.alignment,
    resultAddress: isIndirect(returned) ? (start) => addressAt(returned, start) : undefined,
    setUp(state): void {
      for (const place of indirect) passAddress(place, mode, state);
      if (usesMmx) state.set(X87_IN_USE, constant(8, 0xff));
    },
  };
}
