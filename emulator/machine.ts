import type { Bits } from '../core/bits/bits.js';
import { constant, FALSE, TRUE } from '../core/bits/concrete.js';
import { gpr, readRegister, type SlotRegister, slotsUnder } from '../core/registers.js';
import { FLAGS, type FlagName, FS_BASE, GS_BASE, RSP, type Slot, STS, ZMM_HIGHS } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import type { Instruction, MemoryOperand, Operand, Operands } from './instruction.js';

export type Fault = 'DE' | 'DB' | 'BP' | 'OF' | 'BR' | 'UD' | 'SS' | 'GP' | 'PF' | 'MF' | 'XM';

/** Why a run cannot go on past an instruction, other than a fault. */
export type Stop = { kind: 'halt' } | { kind: 'system-call' } | { kind: 'unsupported'; reason: string };

/** A result on which CPUs differ, within limits that the manual states. */
export interface Approximation {
  /** Unique, since the prover takes equal names on equal inputs to give equal results. */
  readonly name: string;
  readonly width: number;
  /** The best answer, and the least and greatest bit patterns that a CPU may give. All three are equal if it is exact. */
  estimate(inputs: readonly bigint[]): { value: bigint; low: bigint; high: bigint };
}

/** A result that is undefined unless a condition holds. It can be written, but not computed with. */
export class MaybeDefined {
  constructor(
    readonly defined: Bits,
    readonly value: Bits,
  ) {}
}

export type Result = Bits | MaybeDefined;
export type FlagUpdates = { readonly [Name in FlagName]?: Result };

/** What one instruction does. It must not branch on the machine's values in JavaScript, except through `known`. */
export type Semantics = (m: Machine, operands: Operands) => void;
export type SemanticsTable = Readonly<Record<string, Semantics>>;

export function definedIf(condition: Bits, value: Bits): MaybeDefined {
  return new MaybeDefined(condition, value);
}

/** A result of any width that is always undefined. */
export const UNDEFINED: MaybeDefined = new MaybeDefined(FALSE, FALSE);

function undefinedBits(result: Result, width: number): Bits | undefined {
  return result instanceof MaybeDefined ? result.defined.not().sext(width) : undefined;
}

const CLEARED_HIGH = constant(256, 0);

/**
 * What an instruction's semantics run against. The abstract members are all that an implementation supplies: numbers
 * in the built-in engine, terms in the prover.
 */
export abstract class Machine {
  abstract readonly mode: Mode;
  /** The one being executed. */
  abstract readonly instruction: Instruction;

  abstract get(slot: Slot): Bits;
  /** The slot's entry in `EndState.leftUndefined`. */
  abstract leftUndefined(slot: Slot): Bits;
  /** `leftUndefined` is all zeros when absent. */
  abstract set(slot: Slot, value: Bits, leftUndefined?: Bits): void;
  /** Reads `size` bytes at a 64-bit linear address. Where `when` is false nothing is touched, and the result is junk. */
  abstract load(address: Bits, size: number, when?: Bits): Bits;
  abstract store(address: Bits, value: Bits, when?: Bits): void;
  /**
   * Ends the run where the condition holds. The instruction's writes to slots are taken back, except on XM, so that a
   * fault is precise. Its stores are not, so check before storing.
   */
  abstract faultIf(condition: Bits, fault: Fault, cause?: string): void;
  /** Ends the run where the condition holds. */
  abstract stopIf(condition: Bits, stop: Stop): void;
  /** Where the condition holds, the next instruction is at the 64-bit `target`. At most once an instruction. */
  abstract jumpIf(condition: Bits, target: Bits): void;
  /** A new value about which nothing is known. To leave a result undefined, write `UNDEFINED` or `definedIf`. */
  abstract arbitrary(width: number): Bits;
  abstract approximate(approximation: Approximation, inputs: readonly Bits[]): Bits;

  /** Says that if this instruction goes on to fault, CPUs differ on what these slots then hold. Proofs never look. */
  undefinedOnFault(_slots: readonly Slot[]): void {}

  /** Faults as this store would, and does nothing else. A store in several parts checks them all first. */
  checkStore(address: Bits, size: number, when?: Bits): void {
    this.load(address, size, when);
  }

  checkWritable(operand: Operand): void {
    if (operand.kind === 'memory') this.checkStore(this.addressOf(operand), operand.width / 8);
  }

  read(operand: Operand): Bits {
    switch (operand.kind) {
      case 'immediate':
        return constant(operand.width, operand.value);
      case 'memory':
        return this.load(this.addressOf(operand), operand.width / 8);
      case 'system':
        // Selectors are the operating system's choice.
        return this.arbitrary(operand.width);
      default:
        return readRegister(this, operand);
    }
  }

  /**
   * Writes a value as wide as the operand. A 32-bit register clears its upper half, and under VEX or EVEX a vector
   * register clears all that is above it. An MMX register needs TOP to be 0 already.
   */
  write(operand: Operand, result: Result): void {
    if (result instanceof MaybeDefined) {
      if (operand.kind === 'memory') this.write(operand, this.resolve(result, operand.width));
      else this.writeRegister(operand as SlotRegister, result);
      return;
    }
    if (result.width !== operand.width) throw new Error(`writing ${result.width} bits to ${operand.width}`);
    if (operand.kind === 'memory') this.store(this.addressOf(operand), result);
    else if (operand.kind === 'mmx') this.set(STS[operand.index], constant(16, -1).concat(result));
    else this.writeRegister(operand as SlotRegister, result);
  }

  /** Where the condition is false the whole register stays as it was, even the upper half of a 32-bit one. */
  writeIf(condition: Bits, register: SlotRegister, result: Result): void {
    this.onlyIf(condition, slotsUnder(register), () => this.writeRegister(register, result));
  }

  /** Sets some bits of a slot, leaving the rest as they are. */
  setField(slot: Slot, offset: number, width: number, result: Result): void {
    const value = this.get(slot).insert(offset, this.resolve(result, width));
    const before = this.leftUndefined(slot);
    const left = undefinedBits(result, width);
    this.set(slot, value, left || before.known !== 0n ? before.insert(offset, left ?? constant(width, 0)) : undefined);
  }

  /** Runs `update`, and keeps what it does to `slots` only where the condition holds. It must change nothing else. */
  onlyIf(condition: Bits, slots: readonly Slot[], update: () => void): void {
    const { known } = condition;
    if (known === 0n) return;
    const before = known === 1n ? [] : slots.map((slot) => [this.get(slot), this.leftUndefined(slot)]);
    update();
    before.forEach(([value, left], i) => {
      const slot = slots[i];
      this.set(slot, condition.select(this.get(slot), value), condition.select(this.leftUndefined(slot), left));
    });
  }

  flag(name: FlagName): Bits {
    return this.get(FLAGS[name]);
  }

  setFlags(updates: FlagUpdates): void {
    for (const name in updates) {
      const result = updates[name as FlagName] as Result;
      if (result instanceof MaybeDefined)
        this.set(FLAGS[name as FlagName], this.resolve(result, 1), result.defined.not());
      else this.set(FLAGS[name as FlagName], result);
    }
  }

  setFlagsIf(condition: Bits, updates: FlagUpdates): void {
    const slots = Object.keys(updates).map((name) => FLAGS[name as FlagName]);
    this.onlyIf(condition, slots, () => this.setFlags(updates));
  }

  /** The address before the segment's base is added, at the operand's address width: what `lea` gives. */
  offsetOf({ base, index, scale, displacement, addressWidth }: MemoryOperand): Bits {
    let offset: Bits = constant(addressWidth, displacement);
    if (base) offset = this.read(base).add(offset);
    if (index) offset = offset.add(this.read(index).zext(addressWidth).mul(scale));
    return offset;
  }

  /** The 64-bit linear address of a memory operand, or of another offset in its segment. */
  addressOf(operand: MemoryOperand, offset: Bits = this.offsetOf(operand)): Bits {
    const address = offset.zext(64);
    if (operand.segment !== 'fs' && operand.segment !== 'gs') return address;
    const base = this.get(operand.segment === 'fs' ? FS_BASE : GS_BASE);
    return address.add(base).low(this.mode).zext(64);
  }

  /** Raises GP if the operand is in memory and its address is not a multiple of `bytes`. */
  requireAligned(operand: Operand, bytes: number, when: Bits = TRUE): void {
    if (operand.kind !== 'memory') return;
    this.faultIf(
      this.addressOf(operand).low(Math.log2(bytes)).ne(0).and(when),
      'GP',
      `the address is not a multiple of ${bytes}`,
    );
  }

  /** The address of the next instruction, as a value. */
  nextAddress(width: number): Bits {
    return constant(width, this.instruction.next);
  }

  push(value: Bits): void {
    const pointer = gpr(RSP, this.mode);
    const top = this.read(pointer).sub(value.width / 8);
    this.store(top.zext(64), value);
    this.write(pointer, top);
  }

  pop(width: number): Bits {
    const pointer = gpr(RSP, this.mode);
    const top = this.read(pointer);
    const value = this.load(top.zext(64), width / 8);
    this.write(pointer, top.add(width / 8));
    return value;
  }

  jump(target: Bits): void {
    this.jumpIf(TRUE, target.zext(64));
  }

  private resolve(result: Result, width: number): Bits {
    if (!(result instanceof MaybeDefined)) return result;
    const { known } = result.defined;
    if (known === 1n) return result.value;
    return known === 0n ? this.arbitrary(width) : result.defined.select(result.value, this.arbitrary(width));
  }

  private writeRegister(register: SlotRegister, result: Result): void {
    const { kind, index, slot, high, offset, width } = register;
    if (high) {
      const [value, left] = [this.resolve(result, width), undefinedBits(result, slot.width)];
      this.set(slot, value.low(slot.width), left);
      this.set(high, value.high(high.width), left);
      return;
    }
    const clearsRest = kind === 'gpr' ? width >= 32 : kind === 'vector' && this.instruction.vex;
    if (clearsRest && kind === 'vector' && index < ZMM_HIGHS.length) this.set(ZMM_HIGHS[index], CLEARED_HIGH);
    if (!clearsRest) {
      this.setField(slot, offset, width, result);
    } else if (result instanceof MaybeDefined) {
      this.set(slot, this.resolve(result, width).zext(slot.width), result.defined.not().sext(width).zext(slot.width));
    } else {
      this.set(slot, result.zext(slot.width));
    }
  }
}
