// What a symbolic run shows beyond its verdict. Each answer rests on a witness or a proof, and may be "cannot tell".
import type { Bits } from '../../core/bits/bits.js';
import { STACK_ALIGNMENT } from '../../core/callee.js';
import type { Slot } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import type { Fault } from '../../emulator/machine.js';
import { Attempt } from '../attempt.js';
import type { Execution } from '../claim.js';
import type { Sample } from '../symbolic/sample.js';
import { Unrolling } from '../symbolic/unroll.js';
import type { Term } from '../terms/index.js';

/** They touch the stack to make it grow, and keep nothing there. */
const PROBES = /^(or|test)$/;
const ROUNDS_WITH_SIGNALS = 2;

export class Survey {
  /** By side. Absent when some side finishes on no input. */
  readonly executions: readonly Execution[] | undefined;
  /** Every side ends, and without a fault. */
  private readonly finished: Term;

  constructor(readonly attempt: Attempt) {
    this.executions = attempt.executions;
    this.finished = attempt.machines.map(({ running }) => running).reduce((all, each) => all.and(each));
  }

  /** An input on which the sides finish and the condition holds. */
  witness(condition: Bits): Sample | undefined {
    const answer =
      condition.known === 0n ? undefined : this.attempt.world.oracle.findQuickly(this.finished.and(condition));
    return answer?.kind === 'found' ? answer.sample : undefined;
  }

  /** Whether the condition holds wherever the sides finish. */
  always(condition: Bits): boolean {
    if (condition.known !== undefined) return condition.known === 1n;
    return this.attempt.world.oracle.possible(this.finished.and(condition.not())) === false;
  }

  /** Whether some inputs were not followed to their end, so that the code may do more than has been seen. */
  get isPartial(): boolean {
    return this.attempt.machines.some(({ exits }) => exits.some(({ kind }) => kind !== 'fault'));
  }

  /** The faults that the first side ends in, if every input leads to one. */
  inevitableFaults(): Fault[] | undefined {
    const [{ exits }] = this.attempt.machines;
    const faults = exits.flatMap((exit) => (exit.kind === 'fault' ? exit : []));
    if (faults.length === 0) return undefined;
    const faulting = faults.map(({ when }) => when).reduce((any, each) => any.or(each));
    return this.attempt.world.oracle.possible(faulting.not()) === false
      ? [...new Set(faults.map(({ fault }) => fault))]
      : undefined;
  }

  /** The functions that never return and that the first side ends in, if no input gets past them or a fault. */
  inevitableExits(): string[] | undefined {
    const { machines, calls, world } = this.attempt;
    const endings = machines[0].exits.filter(({ kind }) => kind === 'exit' || kind === 'fault');
    if (!endings.some(({ kind }) => kind === 'exit')) return undefined;
    const ended = endings.map(({ when }) => when).reduce((any, each) => any.or(each));
    if (world.oracle.possible(ended.not()) !== false) return undefined;
    return [...new Set(calls[0].events.flatMap(({ callee }) => (callee.returns ? [] : callee.name)))];
  }

  /** An outside function that a side can call with the stack off the 16 bytes that 64-bit conventions ask for. */
  misalignedCall(side: number): string | undefined {
    return this.attempt.calls[side].events.find(({ callee, values, when }) => {
      const index = callee.context.findIndex(({ name }) => name === STACK_ALIGNMENT);
      return index >= 0 && this.witness(when.and(values[callee.args.length + index].bits.ne(8)));
    })?.callee.name;
  }

  written(side: number): ReadonlySet<Slot> {
    return this.attempt.machines[side].written;
  }

  /** Whether a side stores to anything but its stack. */
  stores(side: number): boolean {
    return this.attempt.machines[side].accesses.storesOffStack;
  }

  /** Whether a side may read any of a global's bytes by its name. */
  readsGlobal(side: number, start: bigint, end: bigint): boolean {
    return this.attempt.machines[side].accesses.uses.some(
      ({ kind, place: { block, range } }) =>
        kind === 'read' && block !== undefined && range !== undefined && range.start < end && start < range.end,
    );
  }

  /**
   * An instruction that brings the stack pointer back down to data that it has been too far above, where that data
   * goes on to decide a branch, a store or one of `results`.
   */
  regainedData(side: number, results: (execution: Execution) => Bits[]): Instruction | undefined {
    let { attempt } = this;
    if (attempt.machines[side].accesses.signals.isSuspect) {
      const { deadline } = attempt.world.budget;
      attempt = new Attempt(attempt.claim, deadline, attempt.options, { signals: true });
      attempt.run((machine) => new Unrolling(machine, ROUNDS_WITH_SIGNALS, deadline));
    }
    const { machines, world, executions } = attempt;
    const { accesses, memory, visits } = machines[side];
    const { leavings } = accesses.signals;
    if (leavings.size === 0) return undefined;
    const effects = [
      ...(executions ? results(executions[side]).map((value) => world.terms.of(value)) : []),
      ...memory.log.flatMap(({ place, value }) => (place.zone === 'free' ? [place.address, value] : [])),
      ...[...visits.values()].flatMap(({ taken }) => taken),
    ];
    return world.unknowns.variablesUnder(effects).flatMap((variable) => leavings.get(variable) ?? [])[0];
  }

  storeToCallersFrame(side: number): Instruction | undefined {
    return this.attempt.machines[side].accesses.trespasses.find(({ when }) => this.witness(when))?.instruction;
  }

  strayStackPointer(side: number): Instruction | undefined {
    return this.attempt.machines[side].accesses.signals.astray;
  }

  /** An instruction that keeps data more than `limit` bytes below the stack pointer, and how far below. */
  deepAccess(side: number, limit: number): { instruction: Instruction; depth: bigint } | undefined {
    for (const { instruction, depth, when } of this.attempt.machines[side].accesses.deepUses) {
      const sample = PROBES.test(instruction.mnemonic) ? undefined : this.witness(when.and(depth.sgt(limit)));
      if (sample) return { instruction, depth: sample.value(depth) };
    }
    return undefined;
  }
}
