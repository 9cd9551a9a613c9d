// What a calling convention asks of a function by the time that it ends.
import type { Bits } from '../../core/bits/bits.js';
import { maskOf } from '../../core/bits/operations.js';
import { type Slot, X87_IN_USE } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { State } from '../../core/state.js';
import type { Location } from '../side/location.js';
import { type Convention, vectorWidthsIn } from './convention.js';
import { register } from './places.js';

/** A run that ended without a fault. */
export interface Finished {
  start: State;
  end: State;
  /** It arrived at the return address, and did not just run off the end. */
  returned: Bits;
}

export interface Obligation {
  /** A register, `x87 stack` or `result`. */
  name: string;
  /** What a side does that breaks it, to follow the side's name: "does not restore rbx". */
  breach: string;
  /** The registers that it is about. None for the result. */
  slots: readonly Slot[];
  /** The register that must end as it began, and the bits of it that must. */
  restores?: { location: Location; mask: bigint };
  /** With `mask`, only for those bits of the register. */
  holds(run: Finished, mask?: bigint): Bits;
}

export const MXCSR_CONTROL = 0xffc0n;
export const X87_STACK = 'x87 stack';
export const RESULT = 'result';

export function masked(value: Bits, mask: bigint): Bits {
  return mask === maskOf(value.width) ? value : value.and(mask);
}

function restoring(
  location: Location,
  breach: string,
  all: bigint = maskOf(location.width),
  pops: bigint = 0n,
): Obligation {
  return {
    name: location.name,
    breach,
    slots: location.slots,
    restores: { location, mask: all },
    holds({ start, end, returned }, mask = all): Bits {
      const before = location.read(start);
      // A snippet that runs off its end has had no chance to remove its arguments.
      const wanted = pops === 0n ? before : returned.select(before.add(pops), before);
      return masked(location.read(end), mask).eq(masked(wanted, mask));
    },
  };
}

function stackPointer({ calleePops }: Convention, mode: Mode): Obligation {
  const pointer = register(mode === 64 ? 'rsp' : 'esp');
  const breach =
    calleePops === 0n
      ? `does not restore ${pointer.name}`
      : `does not leave ${pointer.name} as it was, less ${calleePops} bytes of arguments`;
  return restoring(pointer, breach, undefined, calleePops);
}

/** A function that takes or returns `__m64` may leave `emms` to its caller. */
function x87Stack({ result, signature }: Convention): Obligation[] {
  if (vectorWidthsIn(signature).includes(64)) return [];
  const allowed = result?.isEmpty ? 1 : 0;
  return [
    {
      name: X87_STACK,
      slots: [X87_IN_USE],
      breach: `leaves ${allowed ? 'more than its result' : 'a value'} on the x87 stack, or uses MMX without emms`,
      holds: ({ start, end }) => end.get(X87_IN_USE).and(start.get(X87_IN_USE).or(allowed).not()).eq(0),
    },
  ];
}

function producesResult({ result, resultAddress }: Convention, mode: Mode): Obligation[] {
  const { isEmpty } = result ?? {};
  if (isEmpty)
    return [{ name: RESULT, slots: [], breach: 'leaves no result in st0', holds: ({ end }) => isEmpty(end).not() }];
  if (!resultAddress) return [];
  const pointer = register(mode === 64 ? 'rax' : 'eax');
  const breach = `does not return the address of its result in ${pointer.name}`;
  return [
    {
      name: RESULT,
      slots: [],
      breach,
      holds: ({ start, end }) => pointer.read(end).eq(resultAddress(start).low(mode)),
    },
  ];
}

/** None for a side with no signature. The red zone is not among them, since it is a matter of accesses. */
export function obligationsOf(side: { convention?: Convention; program: { mode: Mode } }): Obligation[] {
  const { convention } = side;
  const { mode } = side.program;
  if (!convention) return [];
  return [
    ...convention.calleeSaved.map((location) => restoring(location, `does not restore ${location.name}`)),
    stackPointer(convention, mode),
    restoring(register('df'), 'does not restore df'),
    restoring(register('fcw'), 'does not restore fcw'),
    restoring(register('mxcsr'), 'does not restore the control bits of mxcsr', MXCSR_CONTROL),
    ...x87Stack(convention),
    ...producesResult(convention, mode),
  ];
}
