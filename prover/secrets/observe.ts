// What an instruction shows to an observer of timing. This is the whole leakage model: the dependency analysis, the
// solver and the replay all see instructions through it.
import type { Bits } from '../../core/bits/bits.js';
import { TRUE } from '../../core/bits/concrete.js';
import { gpr } from '../../core/registers.js';
import { RAX, RDX, type Slot, STS } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import type { Instruction, MemoryOperand, Operand } from '../../emulator/instruction.js';
import { type Approximation, type Fault, Machine, type Semantics, type Stop } from '../../emulator/machine.js';

/** It is shown only where `when` holds, and whether that does is shown too. */
export type Observation = { when: Bits; value?: Bits } & (
  | { kind: 'jump' | 'operand'; value: Bits }
  | { kind: 'read' | 'write' | 'prefetch'; value: Bits; size: number }
  | { kind: 'fault'; fault: Fault | undefined }
);

export type Observer = (observation: Observation) => void;

const DIVIDES = /^(i?div|aam|v?(div|sqrt)[sp][hsd]|fi?divr?p?|fsqrt|fprem1?)$/;
const PREFETCHES = /^(prefetch|cldemote)/;
const SCALAR_WIDTHS: Record<string, number> = { sh: 16, ss: 32, sd: 64 };

/** What a divider is given in registers. Its operand in memory is seen as it is loaded. */
function dividerOperands(m: Machine, { mnemonic, operands }: Instruction): Bits[] {
  const inRegisters = (some: readonly Operand[]): Bits[] =>
    some.flatMap((operand) => (operand.kind === 'memory' ? [] : m.read(operand)));
  if (mnemonic === 'aam') return [m.read(gpr(RAX, 8))];
  if (mnemonic.startsWith('fprem')) return [m.get(STS[0]), m.get(STS[1])];
  if (mnemonic.startsWith('f')) return [m.get(STS[0]), ...inRegisters(operands)];
  if (mnemonic.endsWith('div')) {
    const { width } = operands[0];
    const dividend = width === 8 ? m.read(gpr(RAX, 16)) : m.read(gpr(RDX, width)).concat(m.read(gpr(RAX, width)));
    return [dividend, ...inRegisters(operands)];
  }
  const lane = SCALAR_WIDTHS[mnemonic.slice(-2)];
  return inRegisters(operands.slice(mnemonic.includes('sqrt') ? -1 : -2)).map((each) => each.low(lane ?? each.width));
}

class ObservedMachine extends Machine {
  readonly mode: Mode;
  readonly instruction: Instruction;

  constructor(
    private readonly inner: Machine,
    private readonly observe: Observer,
    private readonly divides: boolean,
  ) {
    super();
    this.mode = inner.mode;
    this.instruction = inner.instruction;
  }

  load(address: Bits, size: number, when: Bits = TRUE): Bits {
    this.observe({ kind: 'read', when, value: address, size });
    const value = this.inner.load(address, size, when);
    if (this.divides) this.observe({ kind: 'operand', when, value });
    return value;
  }
  store(address: Bits, value: Bits, when: Bits = TRUE): void {
    this.observe({ kind: 'write', when, value: address, size: value.width / 8 });
    this.inner.store(address, value, when);
  }
  override checkStore(address: Bits, size: number, when: Bits = TRUE): void {
    this.observe({ kind: 'write', when, value: address, size });
    this.inner.checkStore(address, size, when);
  }
  jumpIf(when: Bits, target: Bits): void {
    this.observe({ kind: 'jump', when, value: target });
    this.inner.jumpIf(when, target);
  }
  faultIf(when: Bits, fault: Fault, cause?: string): void {
    this.observe({ kind: 'fault', when, fault });
    this.inner.faultIf(when, fault, cause);
  }
  stopIf(when: Bits, stop: Stop): void {
    if (when.known !== 1n) this.observe({ kind: 'fault', when, fault: undefined });
    this.inner.stopIf(when, stop);
  }

  override read(operand: Operand): Bits {
    return operand.kind === 'memory' ? super.read(operand) : this.inner.read(operand);
  }
  override offsetOf(operand: MemoryOperand): Bits {
    return this.inner.offsetOf(operand);
  }
  override nextAddress(width: number): Bits {
    return this.inner.nextAddress(width);
  }
  get(slot: Slot): Bits {
    return this.inner.get(slot);
  }
  leftUndefined(slot: Slot): Bits {
    return this.inner.leftUndefined(slot);
  }
  set(slot: Slot, value: Bits, leftUndefined?: Bits): void {
    this.inner.set(slot, value, leftUndefined);
  }
  arbitrary(width: number): Bits {
    return this.inner.arbitrary(width);
  }
  approximate(approximation: Approximation, inputs: readonly Bits[]): Bits {
    return this.inner.approximate(approximation, inputs);
  }
}

/** The same semantics, which also tell `observer` what they show, each thing before it takes effect. */
export function observed(instruction: Instruction, semantics: Semantics, observer: Observer): Semantics {
  const [divides, prefetches] = [DIVIDES.test(instruction.mnemonic), PREFETCHES.test(instruction.mnemonic)];
  const observe: Observer = (observation) => {
    if (observation.when.known !== 0n) observer(observation);
  };
  return (m, operands) => {
    if (divides) for (const value of dividerOperands(m, instruction)) observe({ kind: 'operand', when: TRUE, value });
    if (prefetches && operands[0].kind === 'memory')
      observe({ kind: 'prefetch', when: TRUE, value: m.addressOf(operands[0]), size: 1 });
    semantics(new ObservedMachine(m, observe, divides), operands);
  };
}

/** The values that two runs must agree on. */
export function valuesShown({ when, value }: Observation): Bits[] {
  return value ? [when, when.select(value, 0)] : [when];
}
