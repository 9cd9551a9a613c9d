// Functions that nothing defines, and the system call that ends a process.
import type { Bits } from './bits/bits.js';
import type { Program } from './program.js';
import { RAX, RBX, RDI, type Slot } from './slots.js';
import type { StartState, State } from './state.js';

/** The name, in a callee's `context`, of the low four bits of `rsp` as it is entered. */
export const STACK_ALIGNMENT = 'the alignment of the stack';

/** Something that a callee can tell, read from the state in which it is entered. */
export interface Passed {
  name: string;
  signed?: boolean;
  /** For a pointer: the size of what it points to, or 0 if that is not known. */
  pointee?: number;
  /** It points to something `const`. */
  readOnly?: boolean;
  read(state: State): Bits;
}

/** What a callee leaves when it comes back. */
export interface Return {
  /** Of the result; 0 for `void`, and 1 for `bool`. */
  width: number;
  give(state: StartState, result: Bits): void;
  /** By slot: the bits that are undefined afterwards. */
  clobbered: ReadonlyMap<Slot, bigint>;
  /** The stack that it may overwrite ends this many bytes above the `rsp` that it is entered with. */
  frame: bigint;
  /** Bytes of arguments that it removes. */
  pops: bigint;
}

/** A function that nothing defines, as one side calls it. */
export interface Callee {
  /** The same on every side that calls the same function. */
  name: string;
  args: Passed[];
  /** What is no argument and still matters to it, such as how the stack is aligned. */
  context: Passed[];
  /** Absent when it never returns. */
  returns?: Return;
}

/** Code with no signature may be a whole program, for which this is the usual way to finish. */
export function endsLikeAProgram({ name }: Pick<Callee, 'name'>): boolean {
  return /^(_?exit|_Exit|quick_exit|ExitProcess)$/.test(name);
}

/** Whether two calls of one function pass the same, by each argument and each part of the context that both have. */
export function samePassed(
  callees: readonly Callee[],
  values: readonly (readonly { bits: Bits; inFrame: boolean }[])[],
  same: (first: Bits, second: Bits) => Bits,
): { name: string; holds: Bits }[] {
  const [ours, theirs] = callees.map(({ args, context }) => [...args, ...context]);
  return ours.flatMap(({ name }, index) => {
    const other = index < callees[0].args.length ? index : theirs.findLastIndex((each) => each.name === name);
    if (other < 0) return [];
    const [a, b] = [values[0][index], values[1][other]];
    const width = Math.max(a.bits.width, b.bits.width);
    const widen = ({ bits, inFrame }: typeof a, { signed }: Passed): Bits =>
      signed || inFrame ? bits.sext(width) : bits.zext(width);
    return { name, holds: same(widen(a, ours[index]), widen(b, theirs[other])).and(Number(a.inFrame === b.inFrame)) };
  });
}

const EXIT_CALLS = {
  // syscall: Linux's exit and exit_group, and macOS's exit.
  '0f05': { mode: 64, numbers: [60, 231, 0x200_0001], status: RDI },
  // int 0x80, which Linux answers in both modes.
  cd80: { mode: undefined, numbers: [1, 252], status: RBX },
} as const;

/** For the system call at `address`: when it is the one that ends the process, and that as a callee. */
export function exitCallAt(
  program: Program,
  address: bigint,
  state: State,
): { when: Bits; callee: Callee } | undefined {
  const segment = program.segments.findLast((each) => each.address <= address);
  const offset = Number(address - (segment?.address ?? 0n));
  const code = Buffer.from(segment?.bytes.subarray(offset, offset + 2) ?? []).toString('hex');
  const call = EXIT_CALLS[code as keyof typeof EXIT_CALLS];
  if (!call || (call.mode ?? program.mode) !== program.mode) return undefined;
  const when = call.numbers
    .map((number): Bits => state.get(RAX).low(32).eq(number))
    .reduce((any, each) => any.or(each));
  const status: Passed = { name: 'status', signed: true, read: (entered) => entered.get(call.status).low(32) };
  return { when, callee: { name: '_exit', args: [status], context: [] } };
}
