// The calls that one side makes to functions that nothing defines.
//
// The k-th call of a run gets the k-th answer: a result, and new contents for all the memory in reach. Both sides get
// the same answers. That is sound because any difference between their k-th calls already breaks the claim.
import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { constant, TRUE } from '../../core/bits/concrete.js';
import { type Callee, endsLikeAProgram, exitCallAt, type Return } from '../../core/callee.js';
import { STACK } from '../../core/layout.js';
import { RSP } from '../../core/slots.js';
import type { State } from '../../core/state.js';
import type { Stop } from '../../emulator/machine.js';
import type { Guard } from '../symbolic/guard.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { View } from '../symbolic/memory.js';
import type { World } from '../symbolic/world.js';
import type { Term } from '../terms/index.js';
import { type Exposed, expose, type FrameBytes, overwriteFrame, Unfollowable } from './frame.js';
import { requireNoEscape } from './reach.js';

/** What a claim says about one side's calls. */
export interface Calling {
  /** By the address that stands in for each. */
  callees: ReadonlyMap<bigint, Callee>;
  hasSignature: boolean;
}

export interface CallEvent {
  callee: Callee;
  /** Exactly the inputs that make it. */
  when: Term;
  guard: Guard;
  /** By k: when it is the k-th call of the run. */
  places: Map<number, Term>;
  /** The arguments, then the context. A pointer into the frame is given as its distance from `exposed.anchor`. */
  values: { bits: Bits; inFrame: boolean }[];
  view: View;
  /** Once the address of something in the frame has been passed. */
  exposed?: Exposed;
  frame?: FrameBytes;
}

/** The result of the k-th call. It is made of words, so that a pointer is a variable by itself. */
export function resultOf({ terms, holdings }: World, k: number, width: number): Bits {
  const words = Array.from({ length: Math.ceil(width / 64) }, (_, i) => terms.variable(`call${k + 1}_result${i}`, 64));
  for (const word of words) holdings.set(word, 'anything');
  return join(words).low(width);
}

export class CallLog {
  readonly events: CallEvent[] = [];

  constructor(
    readonly machine: SymbolicMachine,
    private readonly calling: Calling,
  ) {
    machine.callOut = (stop) => {
      const callee = this.calleeHere(stop);
      return callee && this.make(callee);
    };
  }

  /** What the machine's path calls by stopping in this way. Inputs that make another system call end here. */
  private calleeHere(stop: Stop['kind']): Callee | undefined {
    const { machine } = this;
    const { address } = machine.instruction;
    if (stop === 'halt') return this.calling.callees.get(address);
    const exit = stop === 'system-call' ? exitCallAt(machine.program, address, machine) : undefined;
    if (exit) machine.endIf(exit.when.not(), { kind: 'unrunnable' });
    return exit?.callee;
  }

  /** The machine's path has come to the callee. Unless it comes back, or the run counts as finished, the path ends. */
  private make(callee: Callee): 'returned' | 'finished' {
    const { machine } = this;
    try {
      const event = this.record(callee);
      if (callee.returns) this.comeBack(event, callee.returns);
    } catch (caught) {
      if (!(caught instanceof Unfollowable)) throw caught;
      machine.endIf(TRUE, { kind: 'lost', reason: `${callee.name} is called, and ${caught.message}` });
    }
    if (callee.returns) return 'returned';
    if (this.calling.hasSignature || !endsLikeAProgram(callee)) machine.endIf(TRUE, { kind: 'exit' });
    return 'finished';
  }

  private record(callee: Callee): CallEvent {
    const { machine } = this;
    const { guard } = machine.path;
    const state: State = { get: (slot) => machine.get(slot), load: (address, size) => machine.load(address, size) };
    const passed = [...callee.args, ...callee.context].map((each) => each.read(state));
    const earlier = this.events.filter((event) => event.callee.returns && guard.implies(event.guard) !== false);
    const exposure = expose(machine, callee, passed, earlier, this.calling.hasSignature);
    if (callee.returns) requireNoEscape(machine, callee, exposure.values);
    const view = { ...machine.view, cells: machine.view.cells.copy() };
    const event = { callee, when: machine.reached, guard, places: this.placesAfter(earlier), view, ...exposure };
    this.events.push(event);
    return event;
  }

  /** As with stores, an input that has not ended has made just those earlier calls whose guards it meets. */
  private placesAfter(earlier: readonly CallEvent[]): Map<number, Term> {
    const { path, running, world } = this.machine;
    const unsure = earlier.filter(({ guard }) => !path.guard.implies(guard));
    let places = [running.like(1)];
    for (const { guard } of unsure) {
      world.budget.check();
      const never = running.like(0);
      places = [...places, never].map((here, k) => guard.term.ite(places[k - 1] ?? never, here));
    }
    const made = earlier.length - unsure.length;
    return new Map(places.flatMap((when, k): [number, Term][] => (when.known === 0n ? [] : [[made + k, when]])));
  }

  private comeBack(event: CallEvent, { width, give, clobbered, frame, pops }: Return): void {
    const { machine } = this;
    const { mode, world, memory, path } = machine;
    const answer = (valueAt: (k: number) => Bits): Bits =>
      [...event.places].reduce<Bits | undefined>(
        (others, [k, when]) => (others ? when.ite(valueAt(k), others) : valueAt(k)),
        undefined,
      ) as Bits;
    const top = memory.pointer(machine.get(RSP));
    const target = machine.load(top, mode / 8);
    this.spoilStack(top, frame);
    if (event.frame) overwriteFrame(machine, event.frame, answer);
    for (const [k, when] of event.places) memory.replaceFree(`call${k}`, path.guard, when);
    if (width > 0)
      give(
        machine,
        answer((k) => resultOf(world, k, width)),
      );
    for (const [slot, bits] of clobbered) {
      const value = path.values[slot.index].and(~bits).or(machine.arbitrary(slot.width).and(bits));
      machine.set(slot, value, constant(slot.width, bits));
    }
    machine.set(RSP, top.add(BigInt(mode / 8) + pops).zext(64));
    machine.jump(target);
  }

  /** The callee's own frame and its arguments are its to overwrite. */
  private spoilStack(top: Term, frame: bigint): void {
    const { machine } = this;
    const { memory, mode, path, world } = machine;
    const place = memory.pointers.cellAt(top, 1)?.place;
    const pointer = place?.block?.kind === 'stack' ? place.address.known : undefined;
    if (pointer === undefined) throw new Unfollowable('the stack pointer depends on the input');
    const { start } = STACK[mode];
    const isSpoilt = (at: bigint): boolean =>
      at >= start && (at < pointer || (at >= pointer + BigInt(mode / 8) && at < pointer + frame));
    for (const { place: stored, value, guard, when } of memory.log.slice()) {
      if (world.unknowns.undefinedValues.has(value)) continue;
      if (stored.block?.kind !== 'stack' || !stored.range || stored.range.start >= pointer + frame) continue;
      const reached = guard.term.and(when).and(stored.address.ult(pointer + frame));
      if (reached.known === 0n) continue;
      memory.store({
        place: stored,
        value: world.unknowns.arbitrary(8 * stored.size),
        guard: path.guard,
        when: reached,
      });
    }
    const addresses = new Set(path.cells.addresses());
    for (let at = pointer; at < pointer + frame; at++) addresses.add(at);
    for (const at of addresses) {
      const word = path.cells.get(at)?.word;
      if (isSpoilt(at) && !(word && world.unknowns.undefinedValues.has(word as Term)))
        memory.storeCell(path.cells, at, machine.arbitrary(8));
    }
  }
}
