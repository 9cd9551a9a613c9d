// radare2 shows six bytes of an instruction at most, so the text of a longer one has to be assembled. The names in it
// are explained in comments.
import type { Line } from '../source/lines.js';
import { hasLine, type Rewritten, rewriteLines } from './notation.js';

const CUT_ROW = /\b0x[\da-f]{8,16}\s+[\da-f]+\.+\s/;
const VARIABLE = /; (?:var|arg) .*?(\w+) @ ([er][bs]p[-+]0x[\da-f]+)/;
const FLAG = /(\[?)\b(?:str|obj|sym|reloc|section|fcn)\.[^\s,\]]+\]?(?=.*?; \[?(0x[\da-f]+)\b)/;

/** The byte after the opcode says so. In 32-bit mode, `rel` changes nothing. */
function isFromRip(row: string): boolean {
  return /\s(66|f[23])?(4[\da-f])?(0f)?[\da-f]{2}[0-3][5d][\da-f]*\./.test(row);
}

export function radare(lines: Line[]): Rewritten | undefined {
  if (!hasLine(lines, CUT_ROW)) return undefined;
  const places = new Map<string, string>();
  const rewrite = (text: string): string => {
    const variable = VARIABLE.exec(text);
    if (variable) places.set(variable[1], variable[2]);
    if (!CUT_ROW.test(text)) return text;
    return text
      .replace(/(?<=\[)\w+(?=\])/, (name) => places.get(name) ?? name)
      .replace(FLAG, (_, bracket, address) => {
        if (!bracket && !/\slea\s/.test(text)) return address;
        return isFromRip(text) ? `[rel ${address}]` : `[${address}]`;
      });
  };
  return { lines: rewriteLines(lines, rewrite) };
}
