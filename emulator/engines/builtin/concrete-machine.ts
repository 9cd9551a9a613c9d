import type { Bits } from '../../../core/bits/bits.js';
import { Concrete, constant, type UndefinedSource } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import type { AddressRange } from '../../../core/program.js';
import type { Slot } from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import { firstOutside, firstWithin, type Guard } from '../../access.js';
import type { Instruction } from '../../instruction.js';
import { type Approximation, type Fault, Machine, type Semantics, type Stop } from '../../machine.js';
import { type MachineState, NOTHING_UNDEFINED } from '../../machine-state.js';
import type { Ending } from '../../run.js';

/** Chooses, among the results that CPUs may give, the one that this run uses. */
export type Lean = (estimate: ReturnType<Approximation['estimate']>) => bigint;

/** Thrown to leave an instruction early. It is no `Error`, since a stack trace costs more than a short run. */
class RunEnded {
  constructor(readonly ending: Ending) {}
}

const NOT_CANONICAL = 'the address is not canonical';
const NO_SLOTS: readonly Slot[] = [];

export function isCanonical(address: bigint): boolean {
  return BigInt.asUintN(64, BigInt.asIntN(48, address)) === address;
}

/** Runs semantics on numbers, changing `state` in place. */
export class ConcreteMachine extends Machine {
  declare instruction: Instruction;
  /** Where the next instruction is. */
  rip = 0n;
  /** Whether the last instruction jumped there. */
  jumped = false;
  /** The first instruction whose result differs between CPUs. */
  approximated: Instruction | undefined;
  onStore: (address: bigint, value: Concrete) => void = () => {};
  /** Told of each access that is about to be made, and whether it stores undefined bits. */
  onAccess: ((address: bigint, size: number, isUndefined: boolean) => void) | undefined;
  guard: Guard | undefined;
  readOnly: readonly AddressRange[] = [];
  /** What the current instruction overwrote, to be put back if it faults. */
  private readonly journal: { index: number; value: Concrete; mask: Concrete }[] = [];
  private lostOnFault: readonly Slot[] = NO_SLOTS;

  constructor(
    readonly mode: Mode,
    readonly state: MachineState,
    private readonly lean: Lean = ({ value }) => value,
  ) {
    super();
  }

  /** Executes one instruction, and says how the run ended if it did. */
  step(instruction: Instruction, semantics: Semantics): Ending | undefined {
    this.instruction = instruction;
    this.rip = instruction.next;
    this.jumped = false;
    this.journal.length = 0;
    this.lostOnFault = NO_SLOTS;
    try {
      semantics(this, instruction.operands);
      return undefined;
    } catch (caught) {
      if (!(caught instanceof RunEnded)) throw caught;
      const { ending } = caught;
      if (ending.kind !== 'fault' || ending.fault !== 'XM') this.rollBack();
      for (const slot of this.lostOnFault) this.state.set(slot, this.arbitrary(slot.width));
      return ending;
    }
  }

  /** The indexes of the slots that the last instruction wrote, whether or not they changed. */
  get written(): number[] {
    return this.journal.map(({ index }) => index);
  }

  get(slot: Slot): Concrete {
    return this.state.values[slot.index];
  }

  leftUndefined(slot: Slot): Concrete {
    return this.state.undefinedMasks[slot.index];
  }

  set({ index, width }: Slot, value: Bits, leftUndefined: Bits = NOTHING_UNDEFINED[index]): void {
    if (value.width !== width) throw new Error(`setting a slot of ${width} bits to ${value.width}`);
    const { values, undefinedMasks } = this.state;
    this.journal.push({ index, value: values[index], mask: undefinedMasks[index] });
    values[index] = value as Concrete;
    undefinedMasks[index] = leftUndefined as Concrete;
  }

  load(address: Bits, size: number, when?: Bits): Concrete {
    if (when && !this.decide(when, 'an address')) return constant(size * 8, 0);
    const at = this.reach(address, size, 'read');
    this.onAccess?.(at, size, false);
    return this.state.memory.read(at, size);
  }

  store(address: Bits, value: Bits, when?: Bits): void {
    if (when && !this.decide(when, 'an address')) return;
    const at = this.reach(address, value.width / 8, 'write');
    this.onAccess?.(at, value.width / 8, value.known === undefined);
    this.state.memory.write(at, value as Concrete);
    this.onStore(at, value as Concrete);
  }

  override checkStore(address: Bits, size: number, when?: Bits): void {
    if (!when || this.decide(when, 'an address')) this.reach(address, size, 'write');
  }

  faultIf(condition: Bits, fault: Fault, cause?: string): void {
    if (this.decide(condition, 'a fault')) this.fault(fault, cause);
  }

  override undefinedOnFault(slots: readonly Slot[]): void {
    this.lostOnFault = slots;
  }

  stopIf(condition: Bits, stop: Stop): void {
    if (this.decide(condition, 'a branch')) throw new RunEnded({ ...stop, address: this.instruction.address });
  }

  jumpIf(condition: Bits, target: Bits): void {
    if (!this.decide(condition, 'a branch')) return;
    this.rip = this.defined(target, 'a branch');
    this.jumped = true;
    if (!isCanonical(this.rip)) this.fault('GP', NOT_CANONICAL);
  }

  arbitrary(width: number): Concrete {
    return new Concrete(width, 0n, maskOf(width), this.instruction satisfies UndefinedSource);
  }

  approximate({ width, estimate }: Approximation, inputs: readonly Bits[]): Concrete {
    const numbers = inputs as readonly Concrete[];
    const tainted = numbers.find(({ unknown }) => unknown !== 0n);
    if (tainted) return new Concrete(width, 0n, maskOf(width), tainted.source);
    const range = estimate(numbers.map(({ value }) => value));
    if (range.low !== range.high) this.approximated ??= this.instruction;
    return new Concrete(width, this.lean(range));
  }

  private rollBack(): void {
    for (const { index, value, mask } of this.journal.splice(0).reverse()) {
      this.state.values[index] = value;
      this.state.undefinedMasks[index] = mask;
    }
  }

  private fault(fault: Fault, cause?: string, accessed?: bigint): never {
    throw new RunEnded({ kind: 'fault', fault, cause, accessed, address: this.instruction.address });
  }

  private defined(bits: Bits, use: Extract<Ending, { kind: 'undefined' }>['use']): bigint {
    const { value, unknown, source } = bits as Concrete;
    if (unknown !== 0n) throw new RunEnded({ kind: 'undefined', use, source, address: this.instruction.address });
    return value;
  }

  private decide(condition: Bits, use: Extract<Ending, { kind: 'undefined' }>['use']): boolean {
    return this.defined(condition, use) === 1n;
  }

  /** The address of an access, once it is known not to fault. */
  private reach(address: Bits, size: number, access: 'read' | 'write'): bigint {
    const first = this.defined(address, 'an address');
    const allowed = this.guard?.[access === 'read' ? 'readable' : 'writable'];
    if (allowed && firstOutside(allowed, first, size) !== undefined) {
      throw new RunEnded({ kind: 'breach', access, accessed: first, size, address: this.instruction.address });
    }
    if (!isCanonical(first) || !isCanonical(BigInt.asUintN(64, first + BigInt(size - 1)))) {
      this.fault(this.goesThroughStackSegment(first) ? 'SS' : 'GP', NOT_CANONICAL);
    }
    const unmapped = this.state.memory.firstUnmapped(first, size);
    if (unmapped !== undefined) this.fault('PF', undefined, unmapped);
    const accessed = access === 'write' ? firstWithin(this.readOnly, first, size) : undefined;
    if (accessed !== undefined) {
      throw new RunEnded({ kind: 'fault', fault: 'PF', accessed, readOnly: true, address: this.instruction.address });
    }
    return first;
  }

  /** In 64-bit mode a prefix cannot choose SS: the base register does, or else the access is a push or a pop. */
  private goesThroughStackSegment(address: bigint): boolean {
    const { operands, stackIncrement, mnemonic } = this.instruction;
    const operand = operands.find((candidate) => candidate.kind === 'memory');
    if (!operand) return stackIncrement !== 0 || mnemonic === 'leave';
    if (stackIncrement !== 0 && this.addressOf(operand).known !== address) return true;
    return operand.segment !== 'fs' && operand.segment !== 'gs' && /^[re][sb]p$/.test(operand.base?.name ?? '');
  }
}
