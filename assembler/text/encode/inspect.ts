import { type Iced, iced } from '../../../core/iced.js';
import { newerExtensionOf } from '../../../core/newer-encodings.js';
import type { Mode } from '../../../core/source.js';

export interface Field {
  offset: number;
  size: number;
}

/** What some bytes decode to. */
interface Inspection {
  length: number;
  /** iced's number for the form. */
  code: number;
  valid: boolean;
  displacement?: Field;
  /** A branch's displacement counts as one. */
  immediates: Field[];
  /** Where a direct branch goes. */
  target?: bigint;
  /** The address that an operand reaches from `rip`. */
  ripTarget?: bigint;
  /** Intel syntax with every prefix and size spelt out, so that equal text means the same instruction. */
  text: string;
}

let formatter: Iced.Formatter | undefined;

function exactText(raw: Iced.Instruction): string {
  const { Formatter, FormatterSyntax, MemorySizeOptions } = iced();
  formatter ??= Object.assign(new Formatter(FormatterSyntax.Intel), {
    hexPrefix: '0x',
    hexSuffix: '',
    showBranchSize: false,
    showUselessPrefixes: true,
    ripRelativeAddresses: true,
    usePseudoOps: false,
    memorySizeOptions: MemorySizeOptions.Always,
  });
  return formatter.format(raw);
}

/** Decodes the first instruction. One that faults only because of a prefix or its choice of registers is `valid`. */
export function inspect(bytes: Uint8Array, mode: Mode, address: bigint = 0n): Inspection {
  const { Decoder, DecoderOptions, OpKind } = iced();
  const decoder = new Decoder(mode, bytes.subarray(0, 15), DecoderOptions.NoInvalidCheck | DecoderOptions.MPX);
  decoder.ip = address;
  const raw = decoder.decode();
  const fields = decoder.getConstantOffsets(raw);
  const branches = raw.op0Kind >= OpKind.NearBranch16 && raw.op0Kind <= OpKind.NearBranch64;
  const inspection: Inspection = {
    length: raw.length,
    code: raw.code,
    valid: !raw.isInvalid,
    displacement: fields.hasDisplacement
      ? { offset: fields.displacementOffset, size: fields.displacementSize }
      : undefined,
    immediates: [
      { offset: fields.immediateOffset, size: fields.immediateSize },
      { offset: fields.immediateOffset2, size: fields.immediateSize2 },
    ].filter(({ size }) => size > 0),
    target: branches ? raw.nearBranchTarget : undefined,
    ripTarget: raw.isIpRelMemoryOperand ? raw.ipRelMemoryAddress : undefined,
    text: exactText(raw),
  };
  for (const object of [fields, raw, decoder]) object.free();
  return inspection;
}

/** Where each instruction in `bytes` starts, and whether the last one is whole. Undefined bytes count as instructions. */
export function instructionStarts(bytes: Uint8Array, mode: Mode): { starts: number[]; whole: boolean; valid: boolean } {
  const { Decoder, DecoderError, DecoderOptions, Instruction } = iced();
  const decoder = new Decoder(mode, bytes, DecoderOptions.NoInvalidCheck);
  const raw = new Instruction();
  const starts: number[] = [];
  let valid = true;
  // The length of an instruction that is newer than the decoder is unknown, and so is where any later one ends.
  let isNewer = false;
  while (decoder.canDecode) {
    starts.push(decoder.position);
    decoder.decodeOut(raw);
    valid &&= !raw.isInvalid;
    isNewer ||= raw.isInvalid && newerExtensionOf(bytes.subarray(starts.at(-1)).subarray(0, 15), mode) !== undefined;
  }
  const whole = isNewer || decoder.lastError !== DecoderError.NoMoreBytes;
  raw.free();
  decoder.free();
  return { starts, whole, valid };
}
