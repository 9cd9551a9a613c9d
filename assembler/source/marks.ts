// Which line each byte of an object came from. An assembler's own debug information points into the macros of
// included files, or at a compiler's source, so each line is made to leave a mark that takes up no room.
import type { ElfFile, Section } from '../elf/file.js';
import type { Family } from './language.js';

export const MARK_SECTION = '.asmspec.lines';
export const NASM_MARK: RegExp = /^asmspec_(\d+)_(\d+)$/;
/** Unlike a label, `equ` does not start a new scope for local labels. */
const NASM_MACRO = `%assign asmspec_count 0
%macro asmspec_line 2
asmspec_%1_%2 equ $
%assign asmspec_count %1 + 1
%endmacro`;
/** These have to come first on their line. */
const GNU_BLOCK = /\.(macro|endm|rept?|ire?pc?|endr|if\w*|else\w*|endif|endc|struct|offset)\b/i;

function markedForGnu(lines: readonly string[]): string[] {
  return lines.map((line, index) => {
    if (/^\s*($|[#/*])/.test(line) || GNU_BLOCK.test(line) || lines[index - 1]?.endsWith('\\')) return line;
    return `987654321: .pushsection ${MARK_SECTION}; .long 987654321b, ${index}; .popsection; ${line}`;
  });
}

function markedForNasm(lines: readonly string[]): string[] {
  // Marks are lines of their own, which would change what these give.
  if (lines.some((line) => /__\??LINE\??__/.test(line))) return [...lines];
  const marked = lines.map((line, index) => {
    const isMarked = !/^\s*($|[;[#]|%[a-z])/i.test(line) && !/\\\s*$/.test(lines[index - 1] ?? '');
    return isMarked ? `asmspec_line asmspec_count, ${index}\n${line}` : line;
  });
  return [NASM_MACRO, ...marked];
}

export function withMarks(lines: readonly string[], family: Family): string[] {
  return family === 'gnu' ? markedForGnu(lines) : markedForNasm(lines);
}

/** For each section, the index of the line that starts at each offset. Of several, the last is the one with bytes. */
export function readMarks(file: ElfFile): Map<Section, Map<number, number>> {
  const marks = new Map<Section, Map<number, number>>();
  const add = (section: Section | undefined, offset: number, line: number): void => {
    if (section) marks.set(section, (marks.get(section) ?? new Map()).set(offset, line));
  };
  const table = file.sections.find(({ name }) => name === MARK_SECTION);
  const words = Buffer.from(table?.bytes ?? []);
  for (const { offset, symbol, addend } of table ? file.relocations(table).sort((a, b) => a.offset - b.offset) : []) {
    const start = symbol.address - (symbol.section?.address ?? 0);
    add(symbol.section, start + Number(addend ?? words.readInt32LE(offset)), words.readUInt32LE(offset + 4));
  }
  for (const { name, section, address } of file.symbols) {
    const line = NASM_MARK.exec(name)?.[2];
    if (line) add(section, address - (section?.address ?? 0), Number(line));
  }
  return marks;
}
