// iced-x86 calls invalid whatever it does not know. Some of that runs on newer CPUs, so it must not pass as #UD.
import { iced } from './iced.js';
import { prefixesOf } from './prefixes.js';
import type { Mode } from './source.js';

const [REX2, EVEX, VEX3] = [0xd5, 0x62, 0xc4];
/** VEX opcodes, as map and byte, that APX also has under EVEX: kmov, BMI, cmpccxadd and the tile moves. */
const PROMOTED = /^(19[0-3]|2(f[23567]|e.|4[9b])|3f0)$/;

function decodes(bytes: readonly number[], mode: Mode): boolean {
  const decoder = new (iced().Decoder)(mode, Uint8Array.of(...bytes, 0, 0, 0, 0, 0, 0), 0);
  const raw = decoder.decode();
  const { isInvalid } = raw;
  raw.free();
  decoder.free();
  return !isInvalid;
}

/** Whether some plain use of an EVEX opcode decodes, so that it was the operands or decorations that were wrong. */
function isKnownOpcode([, p0, p1, , opcode, modrm]: Uint8Array, mode: Mode): boolean {
  const operands = [[0xc1 | (modrm & 0x38)], [0x04 | (modrm & 0x38), ((modrm & 0x38) ^ 0x08) | 0x01]];
  const lengthsAndMasks = [0x08, 0x09, 0x28, 0x29, 0x48, 0x49];
  return lengthsAndMasks.some((p2) =>
    operands.some((rest) => decodes([EVEX, p0 | 0xf0, p1 | 0x78, p2, opcode, ...rest], mode)),
  );
}

function evexExtension(bytes: Uint8Array, mode: Mode): string | undefined {
  const [, p0, p1, , opcode] = bytes;
  const map = p0 & 7;
  if (map === 0 || bytes.length < 6) return undefined;
  const moreRegisters = (p0 & 8) !== 0 || (p1 & 4) === 0;
  const isApx = map === 4 || map === 7 || moreRegisters || PROMOTED.test(((map << 8) | opcode).toString(16));
  if (isApx) return mode === 64 ? 'APX' : undefined;
  return isKnownOpcode(bytes, mode) ? undefined : 'AVX10';
}

/** The extension that may give a meaning to bytes which do not decode. */
export function newerExtensionOf(bytes: Uint8Array, mode: Mode): string | undefined {
  const prefixes = prefixesOf(bytes, mode);
  const rest = bytes.subarray(prefixes.length);
  const followsRex = (prefixes.at(-1) ?? 0) >> 4 === 4;
  if (followsRex) return undefined;
  if (rest[0] === REX2) return mode === 64 ? 'APX' : undefined;
  // These prefixes make any VEX or EVEX instruction invalid.
  if (prefixes.some((prefix) => prefix === 0x66 || prefix >= 0xf0)) return undefined;
  if (rest[0] === VEX3) return mode === 64 && (rest[1] & 0x1f) === 5 ? 'AMX_FP8' : undefined;
  return rest[0] === EVEX ? evexExtension(rest, mode) : undefined;
}
