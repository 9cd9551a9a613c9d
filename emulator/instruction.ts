import type { Register, SlotRegister } from '../core/registers.js';

export type SegmentName = 'es' | 'cs' | 'ss' | 'ds' | 'fs' | 'gs';

export interface MemoryOperand {
  readonly kind: 'memory';
  /** Of the value in memory; 0 where the instruction only wants the address. */
  readonly width: number;
  readonly segment: SegmentName;
  readonly base: SlotRegister | undefined;
  /** A vector register in a gather. */
  readonly index: SlotRegister | undefined;
  readonly scale: number;
  /** Already absolute for a RIP-relative operand. */
  readonly displacement: bigint;
  readonly addressWidth: number;
  /** Under `{1toN}`: the width of the vector that the value is repeated to fill. */
  readonly broadcastTo?: number;
  readonly ripRelative?: boolean;
}

/** An immediate, extended as its encoding says, or the target of a direct branch. */
export interface Immediate {
  readonly kind: 'immediate';
  readonly width: number;
  readonly value: bigint;
}

/** A segment, control, debug or other register that is outside the modelled state. */
export interface SystemRegister {
  readonly kind: 'system';
  readonly name: string;
  readonly width: number;
}

export type Operand = Register | MemoryOperand | Immediate | SystemRegister;
export type Operands = readonly Operand[];

/** What an EVEX prefix adds to an instruction. */
export interface Evex {
  /** Its bits say which lanes are live. Without it they all are. */
  readonly mask: SlotRegister | undefined;
  /** The lanes that are off are cleared, instead of being kept. */
  readonly zeroing: boolean;
  /** In place of MXCSR's rounding mode, and numbered alike. */
  readonly rounding: number | undefined;
  /** `{sae}`, which a rounding mode implies: no floating-point exception is raised or recorded. */
  readonly silent: boolean;
  /** Of one element of the operand that may be in memory. 0 if the form has none. */
  readonly elementWidth: number;
}

export interface Instruction {
  readonly address: bigint;
  readonly length: number;
  readonly next: bigint;
  /** iced-x86's name in lower case: `je`, `cmovae`, `vpaddd`. `invalid` for bytes that are no instruction. */
  readonly mnemonic: string;
  /** iced-x86's name for this encoding: `Add_rm32_r32`, `VEX_Vpaddd_ymm_ymm_ymmm256`. */
  readonly form: string;
  /** In Intel order, as iced-x86 lists them. That includes the implied operands of string and x87 instructions. */
  readonly operands: Operands;
  /** VEX or EVEX. */
  readonly vex: boolean;
  readonly evex: Evex | undefined;
  readonly repeat: 'rep' | 'repne' | undefined;
  readonly lock: boolean;
  /** Bytes that it adds to the stack pointer as a push, pop, call or return. */
  readonly stackIncrement: number;
  /** iced-x86's names for the CPUID features that it needs. */
  readonly features: readonly string[];
  readonly privileged: boolean;
}
