// Calls to outside functions in a run on numbers. An engine stops at each, and is started again once it is answered.
import type { Bits } from '../../core/bits/bits.js';
import { Concrete, constant } from '../../core/bits/concrete.js';
import { type Callee, exitCallAt, type Return, samePassed } from '../../core/callee.js';
import { PAGE_SIZE, stackAround } from '../../core/layout.js';
import { contains, type Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Ending } from '../../emulator/run.js';
import { differingBytes } from '../replay/differing-bytes.js';
import type { Sameness } from '../sameness.js';
import { anyContains, externalPages, ownRanges } from '../symbolic/address-space.js';
import type { Answer } from './answers.js';

const MOST_CALLS = 2000;

export interface CallMade {
  callee: Callee;
  /** In which the callee is entered. */
  state: MachineState;
  /** As in `CallEvent`. */
  values: { bits: Bits; inFrame: boolean }[];
  /** The first address in the frame that has been passed. */
  anchor?: bigint;
  answer: Answer;
}

/** The calls of one run of one side. */
export class Caller {
  readonly made: CallMade[] = [];
  /** The answers do not go far enough to say how the run goes on. */
  isLost = false;

  constructor(
    readonly program: Program,
    readonly start: MachineState,
    /** By where they are in `program`. */
    private readonly callees: ReadonlyMap<bigint, Callee>,
    private readonly answers: readonly Answer[],
    private readonly side: number,
  ) {}

  /** If an engine has stopped at a callee, that callee. */
  calleeAt({ kind, address }: Ending, state: MachineState): Callee | undefined {
    const exit = kind === 'system-call' ? exitCallAt(this.program, address, state) : undefined;
    return kind === 'halt' ? this.callees.get(address) : exit?.when.known === 1n ? exit.callee : undefined;
  }

  /** Records the call. If it comes back, gives the address to go on at, having changed `state` to what it leaves. */
  call(callee: Callee, state: MachineState): bigint | undefined {
    const { mode } = this.program;
    const frame = { start: state.get(RSP).value, end: this.start.get(RSP).value };
    const passed = [...callee.args, ...callee.context].map((each) => each.read(state));
    const isInFrame = ({ width, known }: Bits, i: number): boolean =>
      i < callee.args.length && width === mode && known !== undefined && contains(frame, known);
    const anchor = this.made.at(-1)?.anchor ?? passed.find(isInFrame)?.known;
    const values = passed.map((bits, i) =>
      isInFrame(bits, i) ? { bits: bits.sub(anchor as bigint), inFrame: true } : { bits, inFrame: false },
    );
    const k = this.made.length;
    // Past the calls that the prover has followed, the same results come round again.
    const result = this.answers[k % this.answers.length]?.result ?? 0n;
    const answer = this.answers[k] ?? { result, memory: new Map(), frames: [], compared: [] };
    this.made.push({ callee, state: state.copy(), values, anchor, answer });
    if (!callee.returns) return undefined;
    const target = state.load(state.get(RSP), mode / 8).known;
    const bytes = answer.frames[this.side];
    this.isLost = target === undefined || k >= MOST_CALLS || (anchor !== undefined) !== (bytes !== undefined);
    if (this.isLost) return undefined;
    for (const [distance, byte] of bytes ?? [])
      state.store(constant(64, (anchor as bigint) + distance), constant(8, byte));
    this.comeBack(state, callee.returns, answer);
    return target;
  }

  private comeBack(state: MachineState, { width, give, clobbered, frame, pops }: Return, answer: Answer): void {
    const { program, start } = this;
    const word = BigInt(program.mode / 8);
    const top = state.get(RSP).value;
    const fixed = [...ownRanges(program), ...externalPages(program), stackAround(start.get(RSP).value, program.mode)];
    for (const [address, byte] of answer.memory) {
      const isCanonical = BigInt.asUintN(64, BigInt.asIntN(48, address)) === address;
      if (isCanonical && !anyContains(fixed, address)) state.store(constant(64, address), constant(8, byte));
    }
    const source = { address: top, mnemonic: `the call to ${this.made.at(-1)?.callee.name}` };
    const spoil = (from: bigint, to: bigint): void => {
      const width = 8 * Number(to - from);
      if (width > 0) state.memory.write(from, new Concrete(width, 0n, constant(width, -1).value, source));
    };
    spoil(top - BigInt(PAGE_SIZE), top);
    spoil(top + word, top + frame);
    if (width > 0) give(state, constant(width, answer.result));
    for (const [slot, bits] of clobbered) {
      const { value, unknown } = state.get(slot);
      state.set(slot, new Concrete(slot.width, value & ~bits, unknown | bits, source));
      state.undefinedMasks[slot.index] = constant(slot.width, bits);
    }
    state.set(RSP, constant(64, top + word + pops));
  }
}

/** The first place at which two runs' calls part. */
export interface Parting {
  /** Of the call, from 0. */
  index: number;
  /** An argument or something of the context, `memory`, or `callee` when they call different things or one calls nothing. */
  what: string;
  /** With `memory`: where. */
  bytes: bigint[];
  certain: boolean;
}

function partingAt(
  index: number,
  callers: readonly Caller[],
  same: Sameness,
  comparesMemory: boolean,
): Parting | undefined {
  const calls = callers.map(({ made }) => made[index]);
  const [a, b] = calls;
  if (!a || !b || a.callee.name !== b.callee.name || a.callee.args.length !== b.callee.args.length) {
    return { index, what: 'callee', bytes: [], certain: true };
  }
  const found = samePassed([a.callee, b.callee], [a.values, b.values], same).map(({ name, holds }) => ({
    what: name,
    bytes: [] as bigint[],
    holds,
  }));
  const sides = callers.map(({ program, start }, side) => ({ program, start, end: calls[side].state }));
  const stacks = callers.map(({ program }) => {
    const { start, end, pointer } = stackAround(1n << 30n, program.mode);
    return { start: start - pointer, end: end - pointer };
  });
  const own = callers.flatMap(({ program }) => ownRanges(program));
  const free = [...(a.callee.returns || comparesMemory ? differingBytes(sides, stacks, same) : [])].filter(
    ([at]) => !anyContains(own, at),
  );
  for (const [, holds] of free) found.push({ what: 'memory', bytes: free.map(([at]) => at), holds });
  for (const distance of a.anchor === undefined || b.anchor === undefined ? [] : a.answer.compared) {
    const [ours, theirs] = calls.map(({ state, anchor }) => state.memory.read((anchor as bigint) + distance, 1));
    found.push({ what: 'what its arguments point to', bytes: [], holds: ours.eq(theirs) });
  }
  const worst = found.find(({ holds }) => holds.known === 0n) ?? found.find(({ holds }) => holds.known !== 1n);
  return worst && { index, what: worst.what, bytes: worst.bytes, certain: worst.holds.known === 0n };
}

export function partingOf(callers: readonly Caller[], same: Sameness, comparesMemory: boolean): Parting | undefined {
  const count = callers.length === 2 ? Math.max(...callers.map(({ made }) => made.length)) : 0;
  for (let index = 0; index < count; index++) {
    const parting = partingAt(index, callers, same, comparesMemory);
    if (parting) return parting;
  }
  return undefined;
}
