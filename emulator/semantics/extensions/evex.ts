// Masks and broadcast, around definitions that know nothing of them. Rounding and exceptions are in vector/mxcsr.ts.
import type { Bits } from '../../../core/bits/bits.js';
import { anyOf, join } from '../../../core/bits/combine.js';
import { TRUE } from '../../../core/bits/concrete.js';
import type { Slot } from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import type { Evex, Instruction, MemoryOperand, Operand } from '../../instruction.js';
import { type Approximation, type Fault, Machine, type Result, type Semantics, type Stop } from '../../machine.js';
import { type Access, checkLanes, consecutive, loadLanes, storeLanes } from '../vector/masked-moves.js';
import { type LaneShape, laneShapeOf } from './lane-shape.js';

/** Whether each of the first `count` lanes is live. */
export function liveLanes(m: Machine, count: number): Bits[] {
  const mask = m.instruction.evex?.mask;
  return mask ? m.read(mask).low(count).lanes(1) : Array(count).fill(TRUE);
}

/** Writes the live lanes of `value`. In a register the others are kept or cleared, and what lies above them is written. */
export function writeLive(m: Machine, target: Operand, value: Bits, live: readonly Bits[], width: number): void {
  if (!m.instruction.evex?.mask) {
    m.write(target, value);
  } else if (target.kind === 'memory') {
    const accesses = consecutive(m, target, live, width);
    checkLanes(m, accesses, width);
    storeLanes(m, accesses, value.lanes(width));
  } else {
    const before = m.instruction.evex?.zeroing ? undefined : m.read(target);
    const lanes = live.map((on, i) =>
      on.select(value.extract(i * width, width), before?.extract(i * width, width) ?? 0),
    );
    m.write(target, value.insert(0, join(lanes)));
  }
}

/** The machine as an EVEX instruction sees it. A comparison writes whole lanes, which become the bits of a mask. */
class EvexMachine extends Machine {
  readonly mode: Mode;
  readonly instruction: Instruction;
  private readonly live: readonly Bits[];

  constructor(
    private readonly inner: Machine,
    private readonly shape: LaneShape,
  ) {
    super();
    this.mode = inner.mode;
    this.instruction = inner.instruction;
    this.live = liveLanes(inner, shape.count);
  }

  override read(operand: Operand): Bits {
    if (operand.kind !== 'memory') return this.inner.read(operand);
    const parts = this.partsOf(operand);
    const value = parts ? loadLanes(this.inner, parts, operand.width / parts.length) : this.inner.read(operand);
    return operand.broadcastTo ? join(Array(operand.broadcastTo / operand.width).fill(value)) : value;
  }

  override write(target: Operand, result: Result): void {
    const [{ inner, live }, value] = [this, result as Bits];
    const { width, memoryParts } = this.shape;
    if (target.kind === 'mask') {
      inner.write(target, join(live.map((on, i) => on.and(value.bit(i * width)))).zext(target.width));
      return;
    }
    if (memoryParts === 0) inner.checkWritable(target);
    writeLive(inner, target, value, live, width);
  }

  override checkWritable(operand: Operand): void {
    const parts = operand.kind === 'memory' && this.partsOf(operand);
    if (parts) checkLanes(this.inner, parts, operand.width / parts.length);
    else this.inner.checkWritable(operand);
  }

  override requireAligned(operand: Operand, bytes: number): void {
    this.inner.requireAligned(operand, bytes, anyOf(this.live));
  }

  /** Nothing if the operand is touched as a whole. A part that is repeated serves several lanes. */
  private partsOf(operand: MemoryOperand): Access[] | undefined {
    const { memoryParts: length } = this.shape;
    if (length === 0 || !this.instruction.evex?.mask) return undefined;
    const needed = Array.from({ length }, (_, part) => anyOf(this.live.filter((_, lane) => lane % length === part)));
    return consecutive(this.inner, operand, needed, operand.width / length);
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
  load(address: Bits, size: number, when?: Bits): Bits {
    return this.inner.load(address, size, when);
  }
  store(address: Bits, value: Bits, when?: Bits): void {
    this.inner.store(address, value, when);
  }
  faultIf(condition: Bits, fault: Fault, cause?: string): void {
    this.inner.faultIf(condition, fault, cause);
  }
  stopIf(condition: Bits, stop: Stop): void {
    this.inner.stopIf(condition, stop);
  }
  jumpIf(condition: Bits, target: Bits): void {
    this.inner.jumpIf(condition, target);
  }
  arbitrary(width: number): Bits {
    return this.inner.arbitrary(width);
  }
  approximate(approximation: Approximation, inputs: readonly Bits[]): Bits {
    return this.inner.approximate(approximation, inputs);
  }
}

const selfMasking = new WeakSet<Semantics>();

/** Marks a definition that gives the mask a meaning of its own, or has no lanes for one to govern. */
export function ownMasking(semantics: Semantics): Semantics {
  selfMasking.add(semantics);
  return semantics;
}

export function underEvex(semantics: Semantics, instruction: Instruction, evex: Evex): Semantics {
  const decorated = instruction.operands.some((operand) => operand.kind === 'mask' || 'broadcastTo' in operand);
  if (selfMasking.has(semantics) || !(evex.mask || decorated)) return semantics;
  const shape = laneShapeOf(instruction, evex);
  return (m, operands) => semantics(new EvexMachine(m, shape), operands);
}

/** The machine through which a definition with its own masking reads lanes as any other instruction does. */
export function maskedView(m: Machine): Machine {
  return new EvexMachine(m, laneShapeOf(m.instruction, m.instruction.evex as Evex));
}
