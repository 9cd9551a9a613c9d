import { maskOf } from '../core/bits/operations.js';
import { type Iced, iced } from '../core/iced.js';
import { LastingMap } from '../core/lasting-map.js';
import { newerExtensionOf } from '../core/newer-encodings.js';
import { gpr, REGISTERS, type SlotRegister } from '../core/registers.js';
import { RAX, RDI, RSI } from '../core/slots.js';
import type { Mode } from '../core/source.js';
import { featuresOf } from './features.js';
import type { Evex, Instruction, MemoryOperand, Operand, SegmentName } from './instruction.js';

export const LONGEST_INSTRUCTION = 15;
/** Stands in messages for the mnemonic of an instruction that is newer than the decoder. */
const UNKNOWN = 'this instruction';

/** Decodes the instruction at the start of `bytes`. Returns nothing when they end in the middle of it. */
export function decode(bytes: Uint8Array, address: bigint, mode: Mode): Instruction | undefined {
  const { Decoder, DecoderError } = iced();
  const decoder = new Decoder(mode, bytes, 0);
  decoder.ip = address;
  const raw = decoder.decode();
  const cutShort = decoder.lastError === DecoderError.NoMoreBytes;
  const instruction = cutShort ? undefined : convert(raw, address, mode);
  raw.free();
  decoder.free();
  const newer = instruction?.mnemonic === 'invalid' && newerExtensionOf(bytes, mode);
  return newer ? { ...instruction, mnemonic: UNKNOWN, features: [newer] } : instruction;
}

type FormFacts = Pick<Instruction, 'mnemonic' | 'form' | 'vex' | 'features' | 'privileged'>;
/** Kept between runs, since iced-x86's tables of names are slow to set up. */
const factsByCode = new LastingMap<FormFacts>('instructions');

function factsOf(raw: Iced.Instruction): FormFacts {
  const { code } = raw;
  let facts = factsByCode.get(`${code}`);
  if (!facts) {
    const { Code, EncodingKind, Mnemonic } = iced();
    facts = {
      mnemonic: Mnemonic[raw.mnemonic].toLowerCase(),
      form: Code[code],
      vex: raw.encoding === EncodingKind.VEX || raw.encoding === EncodingKind.EVEX,
      features: featuresOf(raw),
      privileged: raw.isPrivileged,
    };
    factsByCode.set(`${code}`, facts);
  }
  return facts;
}

function convert(raw: Iced.Instruction, address: bigint, mode: Mode): Instruction {
  const { length, opCount } = raw;
  const { mnemonic, form, vex, features, privileged } = factsOf(raw);
  const operands: Operand[] = [];
  for (let index = 0; index < opCount; index++) operands.push(operandOf(raw, index, mode));
  if (mnemonic === 'clzero') operands.push(clearedLineOf(raw, form));
  const evex = form.startsWith('EVEX') ? evexOf(raw, operands) : undefined;
  return {
    address,
    length,
    next: (address + BigInt(length)) & maskOf(mode),
    mnemonic,
    form,
    operands,
    vex,
    evex,
    repeat: raw.hasRepnePrefix ? 'repne' : raw.hasRepPrefix ? 'rep' : undefined,
    lock: raw.hasLockPrefix,
    stackIncrement: raw.stackPointerIncrement,
    features,
    privileged,
  };
}

/** It also marks the operand that is broadcast, if one is. */
function evexOf(raw: Iced.Instruction, operands: Operand[]): Evex {
  const { MemorySizeExt, RoundingControl } = iced();
  const info = raw.opCode;
  const [{ memorySize }, { roundingControl }] = [info, raw];
  info.free();
  if (raw.isBroadcast) {
    const at = operands.findIndex(({ kind }) => kind === 'memory');
    operands[at] = { ...(operands[at] as MemoryOperand), broadcastTo: MemorySizeExt.size(memorySize) * 8 };
  }
  const rounds = roundingControl !== RoundingControl.None;
  return {
    mask: raw.hasOpMask ? (registerOf(raw.opMask) as SlotRegister) : undefined,
    zeroing: raw.zeroingMasking,
    rounding: rounds ? roundingControl - RoundingControl.RoundToNearest : undefined,
    silent: rounds || raw.suppressAllExceptions,
    elementWidth: MemorySizeExt.elementSize(memorySize) * 8,
  };
}

function operandOf(raw: Iced.Instruction, index: number, mode: Mode): Operand {
  const kind = iced().OpKind[raw.opKind(index)];
  if (kind === 'Register') return registerOf(raw.opRegister(index));
  if (kind === 'Memory') return memoryOf(raw, mode);
  if (kind.startsWith('Memory')) return stringOperandOf(raw, kind);
  // The other kinds end in their width: Immediate8to32, NearBranch64, FarBranch16.
  const width = kind === 'Immediate8_2nd' ? 8 : Number(kind.slice(-2)) || 8;
  const value = kind.startsWith('Immediate') ? raw.immediate(index) : raw.nearBranchTarget;
  return { kind: 'immediate', width, value: value & maskOf(width) };
}

const registersByNumber = new Map<number, Operand>();

function registerOf(number: number): Operand {
  let register = registersByNumber.get(number);
  if (!register) {
    const { Register, RegisterExt } = iced();
    const name = Register[number].toLowerCase().replace(/^(r\d+)l$/, '$1b');
    register = REGISTERS.get(name) ?? { kind: 'system', name, width: RegisterExt.size(number) * 8 };
    registersByNumber.set(number, register);
  }
  return register;
}

function segmentOf(raw: Iced.Instruction): SegmentName {
  return iced().Register[raw.memorySegment].toLowerCase() as SegmentName;
}

function memoryOf(raw: Iced.Instruction, mode: Mode): MemoryOperand {
  const [base, index] = [raw.memoryBase, raw.memoryIndex].map((number) => (number ? registerOf(number) : undefined));
  // RIP and EIP come back as system registers: they give the address its width, and nothing else.
  const sizing = base ?? (index?.kind === 'gpr' ? index : undefined);
  const addressWidth = sizing?.width ?? (raw.memoryDisplSize >= 2 ? raw.memoryDisplSize * 8 : mode);
  return {
    kind: 'memory',
    width: iced().MemorySizeExt.size(raw.memorySize) * 8,
    segment: segmentOf(raw),
    base: base?.kind === 'gpr' ? base : undefined,
    index: index?.kind === 'system' ? undefined : (index as SlotRegister | undefined),
    scale: raw.memoryIndexScale,
    displacement: raw.memoryDisplacement & maskOf(addressWidth),
    addressWidth,
    ripRelative: base?.kind === 'system',
  };
}

/** iced-x86 lists no operand for `clzero`. The last letter of its form is the size of the address. */
function clearedLineOf(raw: Iced.Instruction, form: string): MemoryOperand {
  const addressWidth = 16 << 'wdq'.indexOf(form.slice(-1));
  const base = gpr(RAX, addressWidth);
  return {
    kind: 'memory',
    width: 0,
    segment: segmentOf(raw),
    base,
    index: undefined,
    scale: 1,
    displacement: 0n,
    addressWidth,
  };
}

/** `kind` is like MemorySegRSI or MemoryESDI: the segment, then the pointer register. */
function stringOperandOf(raw: Iced.Instruction, kind: string): MemoryOperand {
  const overridable = kind.startsWith('MemorySeg');
  const pointer = kind.slice(overridable ? 'MemorySeg'.length : 'MemoryES'.length);
  const addressWidth = pointer.length === 2 ? 16 : pointer[0] === 'E' ? 32 : 64;
  return {
    kind: 'memory',
    width: iced().MemorySizeExt.size(raw.memorySize) * 8,
    segment: overridable ? segmentOf(raw) : 'es',
    base: gpr(pointer.endsWith('SI') ? RSI : RDI, addressWidth),
    index: undefined,
    scale: 1,
    displacement: 0n,
    addressWidth,
  };
}
