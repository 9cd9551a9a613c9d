import { iced } from './iced.js';
import type { Mode } from './source.js';

/** Intel-syntax text for the instruction at the start of `bytes`. */
export function disassemble(bytes: Uint8Array, address: bigint, mode: Mode): { text: string; length: number } {
  const { Decoder, Formatter, FormatterSyntax } = iced();
  const decoder = new Decoder(mode, bytes, 0);
  decoder.ip = address;
  const formatter = new Formatter(FormatterSyntax.Intel);
  Object.assign(formatter, {
    hexPrefix: '0x',
    hexSuffix: '',
    uppercaseHex: false,
    spaceAfterOperandSeparator: true,
    branchLeadingZeros: false,
    showBranchSize: false,
    // iced looks at the low 32 bits alone to decide that a number is small, and then prints only those.
    smallHexNumbersInDecimal: false,
  });
  const raw = decoder.decode();
  const result = { text: formatter.format(raw).replace(/\b0x(\d)\b/g, '$1'), length: raw.length };
  for (const object of [raw, formatter, decoder]) object.free();
  return result;
}
