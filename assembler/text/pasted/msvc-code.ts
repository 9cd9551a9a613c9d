// MSVC's /FAc listings: MASM source with an offset and bytes before each instruction. The bytes lack every address
// that the linker fills in, so it is the source that is assembled.
import type { Line } from '../source/lines.js';

const OFFSET_AND_BYTES = /^[\da-f]{5}(?:\s+[\da-f]{2}(?=\s|$))+\s*/;
const MORE_BYTES = /^(?:[\da-f]{2}(?:\s+|$))+/;

export function withoutCodeBytes(lines: Line[]): Line[] {
  if (!lines.some(({ text }) => OFFSET_AND_BYTES.test(text))) return lines;
  let wrapped = false;
  return lines.map((line) => {
    const text = line.text.replace(wrapped ? MORE_BYTES : OFFSET_AND_BYTES, '');
    wrapped = text === '' && line.text !== '';
    return { ...line, text };
  });
}
