import { type Iced, iced } from '../core/iced.js';
import type { Mode } from '../core/source.js';
import { featuresOf } from './features.js';
import type { Instruction } from './instruction.js';

/** One encoding of an instruction, as iced-x86 lists it. */
export interface Form extends Pick<Instruction, 'mnemonic' | 'form' | 'vex' | 'features' | 'privileged'> {
  readonly code: Iced.Code;
  /** As the manual writes it: `ADD r/m32, r32`. */
  readonly syntax: string;
  readonly modes: readonly Mode[];
  /** iced-x86's names for what each operand may be: `r32_or_mem`, `imm8`. */
  readonly operandKinds: readonly string[];
  /** iced-x86's name for what a memory operand holds: `Packed128_Float32`. */
  readonly memoryType: string;
  /** In bytes; 0 if there is no memory operand, or it has no fixed size. */
  readonly memorySize: number;
  readonly lockable: boolean;
}

let forms: readonly Form[] | undefined;

/**
 * Every form that an Intel CPU's decoder knows, in either mode. `fstsw` and its like are left out, being `wait` and
 * another instruction.
 */
export function allForms(): readonly Form[] {
  forms ??= Object.values(iced().Code).flatMap((code) => (typeof code === 'number' ? (formOf(code) ?? []) : []));
  return forms;
}

function formOf(code: Iced.Code): Form | undefined {
  const { Code, CodeExt, EncodingKind, MemorySize, Mnemonic, OpCodeOperandKind } = iced();
  const info = CodeExt.opCode(code);
  const blank = new (iced().Instruction)();
  blank.code = code;
  const modes: Mode[] = [];
  if (info.mode64 && info.intelDecoder64) modes.push(64);
  if (info.mode32 && info.intelDecoder32) modes.push(32);
  const decodable =
    info.isInstruction && !info.fwait && info.decoderOption === 0 && info.encoding !== EncodingKind.MVEX;
  const form = {
    code,
    form: Code[code],
    mnemonic: Mnemonic[info.mnemonic].toLowerCase(),
    syntax: info.instructionString,
    vex: info.encoding === EncodingKind.VEX || info.encoding === EncodingKind.EVEX,
    features: featuresOf(blank),
    privileged: info.isPrivileged,
    modes,
    operandKinds: Array.from({ length: info.opCount }, (_, i) => OpCodeOperandKind[info.opKind(i)]),
    memoryType: MemorySize[info.memorySize],
    memorySize: iced().MemorySizeExt.size(info.memorySize),
    lockable: info.canUseLockPrefix,
  };
  info.free();
  blank.free();
  return decodable && modes.length > 0 ? form : undefined;
}
