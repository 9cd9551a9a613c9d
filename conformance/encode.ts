// A random instance of a form, as bytes from iced-x86's encoder.
import { type Iced, iced } from '../core/iced.js';
import { DEFAULT_ORIGIN, RETURN_ADDRESS } from '../core/layout.js';
import type { Mode } from '../core/source.js';
import { decode } from '../emulator/decode.js';
import type { Form } from '../emulator/forms.js';
import type { Instruction } from '../emulator/instruction.js';
import type { Dice } from './dice.js';
import { decorate } from './evex.js';
import { integer } from './values.js';
import { segmentBase, UNMAPPED } from './world.js';

/** The `hlt`s after a lone instruction. Which one ends the run shows where a branch went. */
export const LANDING_PAD = 16;
const ATTEMPTS = 200;

export interface Wishes {
  /** Where a memory operand without registers points. */
  target: bigint;
  /** Counts the instances of a form, so that every byte immediate gets its turn. */
  serial: number;
  /** In a program, memory is reached from this register alone, and neither it nor the stack pointer is an operand. */
  dataRegister?: number;
}

export interface Encoded {
  bytes: Uint8Array;
  instruction: Instruction;
}

const encoders = new Map<Mode, Iced.Encoder>();

/** Nothing, if no bytes decode to this form. */
export function encode(dice: Dice, form: Form, mode: Mode, wishes: Wishes): Encoded | undefined {
  const encoder = encoders.get(mode) ?? new (iced().Encoder)(mode);
  encoders.set(mode, encoder);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const raw = new InstanceBuilder(dice, form, mode, wishes).build();
    encoder.preventVEX2 = dice.percent(20);
    encoder.VEX_WIG = dice.below(2);
    encoder.VEX_LIG = dice.below(2);
    encoder.EVEX_WIG = dice.below(2);
    encoder.EVEX_LIG = dice.below(3);
    let accepted = true;
    try {
      encoder.encode(raw, DEFAULT_ORIGIN);
    } catch {
      // Such as `ah` beside a register that needs REX.
      accepted = false;
    }
    raw.free();
    const bytes = encoder.takeBuffer();
    const instruction = accepted ? decode(bytes, DEFAULT_ORIGIN, mode) : undefined;
    if (instruction?.form === form.form) return { bytes, instruction };
  }
  return undefined;
}

const IMMEDIATES: Readonly<Record<string, [keyof typeof Iced.OpKind, number]>> = {
  imm8: ['Immediate8', 8],
  imm8sex16: ['Immediate8to16', 8],
  imm8sex32: ['Immediate8to32', 8],
  imm8sex64: ['Immediate8to64', 8],
  imm16: ['Immediate16', 16],
  imm32: ['Immediate32', 32],
  imm32sex64: ['Immediate32to64', 32],
  imm64: ['Immediate64', 64],
};
const FIRST_REGISTERS: Readonly<Record<string, keyof typeof Iced.Register>> = {
  r8: 'AL',
  r16: 'AX',
  r32: 'EAX',
  r64: 'RAX',
  mm: 'MM0',
  xmm: 'XMM0',
  ymm: 'YMM0',
  zmm: 'ZMM0',
  k: 'K0',
  kp1: 'K0',
  sti: 'ST0',
  seg: 'ES',
  cr: 'CR0',
  dr: 'DR0',
};
const STACK_POINTER = 4;

class InstanceBuilder {
  private readonly raw: Iced.Instruction = new (iced().Instruction)();
  private readonly addressWidth: number;
  private readonly numbersUsed: number[] = [];
  private readonly isEvex: boolean;
  private segment = 'ds';

  constructor(
    private readonly dice: Dice,
    private readonly form: Form,
    private readonly mode: Mode,
    private readonly wishes: Wishes,
  ) {
    this.isEvex = form.form.startsWith('EVEX');
    this.addressWidth = wishes.dataRegister === undefined && dice.percent(mode === 64 ? 12 : 5) ? mode / 2 : mode;
  }

  build(): Iced.Instruction {
    const { raw, dice, form } = this;
    raw.code = form.code;
    if (this.wishes.dataRegister === undefined && dice.percent(12)) {
      this.segment = dice.pick(['fs', 'gs', 'fs', 'gs', 'es', 'ss', 'ds', this.mode === 64 ? 'cs' : 'ds']);
      raw.segmentPrefix = register(this.segment);
    }
    form.operandKinds.forEach((kind, index) => {
      this.operand(index, kind);
    });
    if (this.isEvex) decorate(dice, raw);
    return raw;
  }

  private operand(index: number, kind: string): void {
    const { raw, dice } = this;
    const { OpKind } = iced();
    const [prefix] = kind.split('_');
    if (kind.startsWith('imm')) this.immediate(index, kind);
    else if (kind.startsWith('br')) this.branch(index, kind);
    else if (kind.startsWith('farbr'))
      raw.setOpKind(index, kind === 'farbr2_2' ? OpKind.FarBranch16 : OpKind.FarBranch32);
    else if (/^(seg|es)_r[SD]I$/.test(kind)) {
      const pointer = `${{ 16: '', 32: 'E', 64: 'R' }[this.addressWidth]}${kind.slice(-2)}`;
      raw.setOpKind(index, OpKind[`Memory${prefix === 'es' ? 'ES' : 'Seg'}${pointer}` as keyof typeof OpKind]);
    } else if (prefix === 'mem' || kind === 'seg_rBX_al' || (kind.endsWith('_or_mem') && dice.percent(45))) {
      raw.setOpKind(index, OpKind.Memory);
      this.memory(kind);
    } else {
      raw.setOpKind(index, OpKind.Register);
      raw.setOpRegister(index, prefix in FIRST_REGISTERS ? this.anyRegister(prefix) : register(kind));
    }
  }

  private anyRegister(family: string): Iced.Register {
    const { dice, numbersUsed } = this;
    const most = this.isEvex && family.endsWith('mm') ? 32 : 16;
    const count = family === 'seg' ? 6 : this.mode === 32 || /^(mm|sti|k)/.test(family) ? 8 : most;
    let number = numbersUsed.length > 0 && dice.percent(20) ? dice.pick(numbersUsed) % count : dice.below(count);
    if (dice.percent(15)) number = dice.below(3);
    const { dataRegister } = this.wishes;
    const general = family.startsWith('r');
    if (general && dataRegister !== undefined && (number === dataRegister || number === STACK_POINTER)) number = 0;
    numbersUsed.push(number);
    const first = register(FIRST_REGISTERS[family]);
    if (family !== 'r8') return first + number;
    // iced-x86 lists al to bl, ah to bh, then spl to r15b.
    if (number < 4) return first + number + (dice.percent(40) ? 4 : 0);
    return this.mode === 32 ? first + number : first + number + 4;
  }

  private immediate(index: number, kind: string): void {
    const { raw, dice } = this;
    const { OpKind } = iced();
    const [name, width] = IMMEDIATES[kind] ?? IMMEDIATES.imm8;
    const isSecond = index > 0 && this.form.operandKinds[index - 1].startsWith('imm');
    raw.setOpKind(index, isSecond ? OpKind.Immediate8_2nd : OpKind[name]);
    const { serial } = this.wishes;
    let value = width === 8 && serial % 2 === 0 ? BigInt(((serial / 2) * 167) % 256) : integer(dice, width);
    if (kind === 'imm8_const_1') value = 1n;
    // A hypervisor may have uses of its own for other vectors.
    if (this.form.mnemonic === 'int') value = dice.pick([0n, 1n, 3n, 4n, 0x0dn, 0x21n, 0x80n]);
    if (this.form.mnemonic === 'enter' && !isSecond && dice.percent(90)) value %= 600n;
    // Both immediates of extrq and insertq would otherwise be the same.
    if (isSecond && this.form.mnemonic !== 'enter') value = BigInt(dice.below(dice.pick([16, 256])));
    raw.setImmediateI64(index, BigInt.asIntN(width, value));
  }

  private branch(index: number, kind: string): void {
    const { raw, dice } = this;
    const width = kind.slice(2, 4) as '16' | '32' | '64';
    const far = kind.endsWith('_1') ? [DEFAULT_ORIGIN - 40n] : [DEFAULT_ORIGIN - 40n, RETURN_ADDRESS, UNMAPPED];
    const target = dice.percent(85) ? DEFAULT_ORIGIN + BigInt(dice.between(9, LANDING_PAD)) : dice.pick(far);
    raw.setOpKind(index, iced().OpKind[`NearBranch${width}`]);
    raw.nearBranch64 = BigInt.asUintN(Number(width), target);
  }

  private memory(kind: string): void {
    const { raw, dice, addressWidth, mode } = this;
    const family = `r${addressWidth}`;
    const { dataRegister, target } = this.wishes;
    const offset = BigInt.asUintN(addressWidth, target - segmentBase(this.segment, mode));
    const displace = (value: bigint, size: number): void => {
      raw.memoryDisplacement = BigInt.asUintN(addressWidth, value);
      raw.memoryDisplSize = size;
    };
    if (dataRegister !== undefined) {
      raw.memoryBase = register(FIRST_REGISTERS[family]) + dataRegister;
      displace(target, 1);
      return;
    }
    if (kind === 'seg_rBX_al') {
      raw.memoryBase = register(FIRST_REGISTERS[family]) + 3;
      raw.memoryIndex = register('al');
      return;
    }
    const vectorIndex = /^mem_vsib\d+(.)$/.exec(kind)?.[1];
    const shape = kind === 'mem_offs' ? 'absolute' : dice.pick(vectorIndex ? GATHER_SHAPES : SHAPES);
    if (shape === 'absolute' || shape === 'relative') {
      if (shape === 'relative' && mode === 64) raw.memoryBase = register(addressWidth === 64 ? 'rip' : 'eip');
      displace(offset, addressWidth / 8);
      return;
    }
    if (addressWidth === 16) {
      raw.memoryBase = register(dice.pick(['bx', 'bp']));
      if (shape !== 'base') raw.memoryIndex = register(dice.pick(['si', 'di']));
    } else {
      if (shape !== 'index') raw.memoryBase = this.anyRegister(family);
      if (shape !== 'base') {
        raw.memoryIndex = this.anyRegister(vectorIndex ? `${vectorIndex}mm` : family);
        raw.memoryIndexScale = 1 << dice.below(4);
      }
    }
    const bits = dice.pick([0, 8, 32]);
    if (shape === 'index')
      displace(vectorIndex ? offset : BigInt.asIntN(32, dice.uniform(32)) & ~63n, addressWidth / 8);
    // EVEX scales a displacement of one byte by the size of the operand.
    else if (bits === 8 && this.isEvex) displace(BigInt(dice.between(-128, 127) << dice.below(7)), 1);
    else if (bits > 0) displace(BigInt.asIntN(bits, dice.uniform(bits)), 1);
  }
}

const SHAPES = ['base', 'base', 'base', 'both', 'both', 'both', 'index', 'absolute', 'relative'] as const;
const GATHER_SHAPES = ['both', 'both', 'both', 'both', 'index'] as const;

function register(name: string): Iced.Register {
  return iced().Register[name.toUpperCase() as keyof typeof Iced.Register];
}
