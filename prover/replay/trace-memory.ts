import type { Bits } from '../../core/bits/bits.js';
import { type Concrete, constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { STACK, stackAround } from '../../core/layout.js';
import { type AddressRange, contains } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import { readOnlyRanges } from '../../emulator/access.js';
import { CodeCache } from '../../emulator/engines/builtin/code-cache.js';
import { ConcreteMachine } from '../../emulator/engines/builtin/concrete-machine.js';
import { MachineState } from '../../emulator/machine-state.js';
import { pageNumberOf } from '../../emulator/memory.js';
import type { Run } from '../../emulator/run.js';
import { callerFor } from '../calls/execute.js';
import type { Caller } from '../calls/replay.js';
import type { Claim, Input } from '../claim.js';
import { layoutOf } from '../layout/blocks.js';
import { anyContains, covers, spanOf } from '../symbolic/address-space.js';
import { argumentsOf, loadInput } from './load-input.js';

const MOST_BYTES = 1 << 17;

interface TraceOptions extends Pick<Run, 'steps' | 'deadline'> {
  /** Makes up the bytes that the input does not give. They are zero without it. */
  fill?: () => number;
}

/** Gives free memory its value, and maps it, when it is first touched. */
class TracedState extends MachineState {
  constructor(
    { memory, values, undefinedMasks, returnAddress }: MachineState,
    private readonly startingByte: (address: bigint) => number,
    private readonly fixed: AddressRange[],
    private readonly touched: Set<bigint> = new Set(),
    private readonly pinned: AddressRange[] = [],
  ) {
    super(memory, values, undefinedMasks, returnAddress);
  }

  override copy(): TracedState {
    return new TracedState(super.copy(), this.startingByte, this.fixed, new Set(this.touched), this.pinned);
  }

  override pin(address: Bits, bytes: Uint8Array): void {
    super.pin(address, bytes);
    this.pinned.push(spanOf(address.known as bigint, bytes.length));
  }

  override load(address: Bits, size: number): Concrete {
    this.touch(address.known, size);
    return super.load(address, size);
  }

  override store(address: Bits, value: Bits): void {
    this.touch(address.known, value.width / 8);
    super.store(address, value);
  }

  /** Returns whether any of the bytes are free. */
  touch(address: bigint | undefined, size: number): boolean {
    if (address === undefined || covers(this.fixed, spanOf(address, size))) return false;
    for (let index = 0n; index < size; index++) {
      const at = (address + index) & maskOf(64);
      if (this.touched.has(at) || anyContains(this.fixed, at) || anyContains(this.pinned, at)) continue;
      this.touched.add(at);
      const [page, offset] = [this.memory.writablePage(pageNumberOf(at)), Number(at & 0xfffn)];
      page.bytes[offset] = this.startingByte(at);
      page.unknown?.fill(0, offset, offset + 1);
    }
    return true;
  }
}

class TracingMachine extends ConcreteMachine {
  declare readonly state: TracedState;
  /** Set when an instruction that has used free memory goes on to the stack or the program: a pointer run astray. */
  strayed = false;
  private readonly roaming = new Set<string>();

  override load(address: Bits, size: number, when?: Bits): Concrete {
    if (!when || when.known === 1n) this.touch('load', address, size);
    return super.load(address, size, when);
  }

  override store(address: Bits, value: Bits, when?: Bits): void {
    if (!when || when.known === 1n) this.touch('store', address, value.width / 8);
    super.store(address, value, when);
  }

  /** Returns whether the run ended. */
  run(caller: Caller, steps: number, mayGoOn: () => boolean): boolean {
    const { program } = caller;
    const code = new CodeCache(program, this.state, undefined);
    this.onStore = (address, value) => code.touchesCode(address, value.width / 8) && code.forget();
    this.rip = program.entry;
    for (let done = 0; this.rip !== this.state.returnAddress; done++) {
      if (done > steps || (done % 256 === 255 && !mayGoOn())) return false;
      const site = code.siteAt(this.rip);
      const ending = site && this.step(site.instruction, site.semantics);
      if (site && !ending) continue;
      const callee = ending && caller.calleeAt(ending, this.state);
      const next = callee && caller.call(callee, this.state);
      if (next === undefined) return !caller.isLost;
      this.rip = next;
    }
    this.state.set(RSP, this.get(RSP).sub(program.mode / 8));
    return true;
  }

  private touch(kind: string, address: Bits, size: number): void {
    const site = `${kind} ${this.instruction.address}`;
    if (this.state.touch(address.known, size)) this.roaming.add(site);
    else this.strayed ||= this.roaming.has(site);
  }
}

interface Traced {
  /** With exactly the free memory that is touched. */
  input: Input;
  /** False when an access is one that proofs allow and engines do not, or there were too many. */
  runnable: boolean;
  strayed: boolean;
  /** Whether every side came to an end. */
  ended: boolean;
}

/** Runs the sides with all memory mapped, to learn which of it an example must give. */
export function traceMemory(claim: Claim, input: Input, { steps, deadline, fill }: TraceOptions): Traced {
  const layout = layoutOf(claim);
  const stacks = layout.programs.map(({ mode }, side) =>
    stackAround(layout.place(side, STACK[mode].pointer, input.shifts), mode),
  );
  const onStack = [...input.memory].filter(([at, byte]) => byte !== 0 && stacks.some((stack) => contains(stack, at)));
  const memory = new Map(onStack);
  const startingByte = (address: bigint): number => {
    const byte = memory.get(address) ?? input.memory.get(address) ?? fill?.() ?? 0;
    memory.set(address, byte);
    return byte;
  };
  const args = argumentsOf(claim, input);
  const sides = loadInput(claim, { ...input, memory: new Map(onStack) });
  if (!sides) return { input, runnable: false, strayed: false, ended: false };
  const starts = sides.map(({ state, fixed, withLabels }, side) => {
    const traced = withLabels(new TracedState(state, startingByte, [...fixed, stacks[side]]));
    claim.sides[side].prepare(traced, args);
    return traced;
  });
  claim.assume(starts, args);

  let [strayed, ended] = [false, true];
  const executions = sides.map(({ program, withLabels }, side) => {
    const end = withLabels(starts[side].copy());
    const machine = new TracingMachine(program.mode, end);
    machine.readOnly = readOnlyRanges(program);
    if (
      !machine.run(
        callerFor(claim, input, side, { program, start: starts[side] }),
        steps,
        () => memory.size < MOST_BYTES && performance.now() < deadline,
      )
    )
      ended = false;
    strayed ||= machine.strayed;
    return { start: starts[side], end, returned: constant(1, Number(machine.rip === end.returnAddress)) };
  });
  claim.conditions(executions, args, (a, b) => a.eq(b));

  const width = Math.max(...claim.sides.map(({ program }) => program.mode));
  const usable = (at: bigint): boolean =>
    width === 32 ? at >> 32n === 0n : BigInt.asUintN(64, BigInt.asIntN(48, at)) === at;
  return {
    input: { ...input, memory },
    runnable: memory.size < MOST_BYTES && [...memory.keys()].every(usable),
    strayed,
    ended,
  };
}
