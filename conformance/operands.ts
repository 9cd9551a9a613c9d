// Values for the operands of an instruction, and registers that make its memory operands point somewhere.
import { constant } from '../core/bits/concrete.js';
import { PAGE_SIZE, STACK } from '../core/layout.js';
import { assignRegister, type Register, readRegister } from '../core/registers.js';
import { STS } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import type { Form } from '../emulator/forms.js';
import type { MemoryOperand, Operand } from '../emulator/instruction.js';
import type { MachineState } from '../emulator/machine-state.js';
import type { Dice } from './dice.js';
import { float, integer, type LaneType, vectors } from './values.js';
import { DATA, DATA_SIZE, FIRST_NON_CANONICAL, poke, put, segmentBase, UNMAPPED } from './world.js';

/** An address that is usually good, and now and then bad in each way that there is. */
export function anyAddress(dice: Dice, mode: Mode, size: number = 8): bigint {
  // An access that just fits, or just does not, shows how wide it is.
  const near = (edge: bigint): bigint => edge - BigInt(dice.pick([dice.below(9), dice.below(40), size, size - 1]));
  const roll = dice.below(100);
  if (roll < 55) return DATA + BigInt(64 * dice.below(100));
  if (roll < 63) return DATA + BigInt(8 * dice.below(800));
  if (roll < 75) return DATA + BigInt(dice.below(DATA_SIZE - PAGE_SIZE / 2));
  if (roll < 83) return (STACK[mode].pointer & ~63n) - 1024n + BigInt(dice.pick([0, 64, dice.below(64)]));
  if (roll < 87) return near(DATA + BigInt(PAGE_SIZE));
  if (roll < 93) return near(DATA + BigInt(DATA_SIZE));
  if (roll < 95) return near(DATA);
  if (roll < 97 || mode === 32) return UNMAPPED + BigInt(dice.pick([0, dice.below(64)]));
  return FIRST_NON_CANONICAL + dice.pick([0n, 1n, 1n << 62n, dice.uniform(60)]);
}

/** One instruction's starting state while it is being made. */
export class Stage {
  constructor(
    readonly dice: Dice,
    readonly mode: Mode,
    readonly state: MachineState,
  ) {}

  get(register: Register): bigint {
    return readRegister(this.state, register).known as bigint;
  }

  /** A memory operand must have been aimed first. */
  set(operand: Operand, value: bigint, width: number = operand.width): void {
    if (operand.kind === 'memory') poke(this.state, this.addressOf(operand), width, value);
    else if (operand.kind !== 'immediate' && operand.kind !== 'system') {
      assignRegister(this.state, operand, constant(operand.width, value));
    }
  }

  /** Of a gather, the address for an index of zero. */
  addressOf({ base, index, scale, displacement, addressWidth, segment }: MemoryOperand): bigint {
    const scaled = index?.kind === 'gpr' ? this.get(index) * BigInt(scale) : 0n;
    const offset = BigInt.asUintN(addressWidth, (base ? this.get(base) : 0n) + scaled + displacement);
    return BigInt.asUintN(this.mode, offset + segmentBase(segment, this.mode));
  }

  /** Changes one of the operand's registers, so that it points at `target` or just before. */
  aim(operand: MemoryOperand, target: bigint): void {
    const { base, index, scale, addressWidth } = operand;
    const free = base ?? (index?.kind === 'gpr' ? index : undefined);
    if (!free) return;
    this.set(free, 0n);
    const weight = (base ? 1 : 0) + (index?.slot === free.slot ? scale : 0);
    this.set(free, BigInt.asUintN(addressWidth, target - this.addressOf(operand)) / BigInt(weight));
  }
}

export function laneTypeOf({ memoryType, mnemonic }: Form): LaneType | undefined {
  // The target of a narrowing is what may be in memory, but its source is what matters.
  const narrowed = /^vpmov(?:u?s)?([wdq])[bwd]$/.exec(mnemonic)?.[1];
  if (narrowed) return { float: false, width: 16 << 'wdq'.indexOf(narrowed) };
  if (mnemonic === 'vcvtps2ph') return { float: true, width: 32 };
  const [, kind, bits] = /(Float|Int)(8|16|32|64|80)$/.exec(memoryType) ?? [];
  if (kind) return { float: kind === 'Float', width: Number(bits) };
  const precision = /.{3}[ps]([sd])$/.exec(mnemonic)?.[1];
  return precision ? { float: true, width: precision === 's' ? 32 : 64 } : undefined;
}

/** A value for each operand, of the type that the form works on. */
export function operandValues(dice: Dice, form: Form, operands: readonly Operand[]): bigint[] {
  const declared = laneTypeOf(form);
  if (!operands.some(({ kind }) => kind === 'vector' || kind === 'mmx')) {
    let partner: bigint | undefined;
    return operands.map((operand) => {
      if (operand.kind === 'immediate') return operand.value;
      if (operand.width === 0) return 0n;
      const isFloat = operand.kind === 'memory' && declared?.float && declared.width === operand.width;
      partner ??= operands.find((other) => other.kind === 'immediate')?.value;
      partner = isFloat ? float(dice, operand.width) : integer(dice, operand.width, partner);
      return partner;
    });
  }
  const type =
    declared && dice.percent(declared.float ? 97 : 75) ? declared : { float: false, width: 8 << dice.below(4) };
  const typed = operands.filter(({ kind }) => kind !== 'immediate' && kind !== 'gpr' && kind !== 'mask');
  const values = vectors(dice, type, Math.max(...typed.map(({ width }) => width)), typed.length);
  // A shift by a register takes its count from the whole low quadword.
  if (/^v?ps(ll|rl|ra)[wdq]$/.test(form.mnemonic) && operands.at(-1)?.kind !== 'immediate' && dice.percent(70)) {
    values[values.length - 1] = (dice.uniform(64) << 64n) | BigInt(dice.below(dice.pick([18, 34, 70])));
  }
  return operands.map((operand) => (typed.includes(operand) ? values[typed.indexOf(operand)] : integer(dice, 64)));
}

/** Fills the x87 registers that an instruction may use with numbers that are related to each other. */
export function fillX87({ dice, state }: Stage, operands: readonly Operand[]): void {
  const top = float(dice, 80);
  put(state, STS[0], top);
  put(state, STS[1], float(dice, 80, top));
  for (const operand of operands)
    if (operand.kind === 'x87' && operand.index > 1) put(state, operand.slot, float(dice, 80, top));
}
