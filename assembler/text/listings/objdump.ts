// GNU objdump and llvm-objdump, with or without bytes, relocations and source.
import type { Line } from '../source/lines.js';
import { columnsOf, splitBytes } from './columns.js';
import { type Entry, hexNumber, type ListingFormat, REMARK, type Relocation, withoutAnnotations } from './rows.js';

const HEADING = /:\s+file format \S+( \S+)*$|^In archive .*:$/;
const SECTION = /^Disassembly of section (\S+):$/;
const LABEL = /^(?:[\da-f]+ )?<(.*)>(?: \(File Offset: \w+\))?:$/i;
const ROW = /^([\da-f]{1,16}):(?:\s|$)/i;
const PREFIXED_ROW = /^(?:0x)?[\da-f]{8,16} <.*?> +[a-z\d(]/;
const RELOCATION =
  /([\da-f]+):\s+((?:R_|IMAGE_REL_|X86_64_RELOC_)\w+|dir32|DISP32|BRANCH32|rva32|secrel32)\s+(.*?)(?:([-+])0x([\da-f]+))?$/;
/** How people, and gdb's add-ons, point at a row. */
const CURRENT_ROW = /^(?:[►→]|[=-]?>)\s*(?=(?:0x)?[\da-f]+(?::| <))/;
/** llvm-objdump's source lines, and the function and line that -l prints. */
const REMARKS = /^[;#]|^\S.*\):$|^\S+:\d+( \(discriminator \d+\))?$|^\$ .*objdump/;

function relocationOf([, address, type, symbol, sign, digits = '0']: RegExpExecArray): Relocation {
  return {
    kind: 'relocation',
    address: hexNumber(address),
    type,
    symbol,
    addend: hexNumber(digits) * (sign === '-' ? -1n : 1n),
  };
}

function read(line: string): Entry | undefined {
  const text = line.replace(CURRENT_ROW, '');
  const relocation = RELOCATION.exec(text);
  if (relocation?.index === 0) return relocationOf(relocation);
  const section = SECTION.exec(text);
  if (section) return { kind: 'section', name: section[1] };
  const label = LABEL.exec(text);
  if (label) return { kind: 'label', name: label[1] };
  // With --wide, a relocation is on the line of its instruction.
  const row = (ROW.test(text) || PREFIXED_ROW.test(text)) && columnsOf(text.slice(0, relocation?.index).trim());
  if (row && (row.bytes || row.text)) {
    const label = /\+\d/.test(row.place ?? '') ? undefined : row.place;
    return { ...withoutAnnotations(row), label, relocations: relocation ? [relocationOf(relocation)] : [] };
  }
  return HEADING.test(text) || REMARKS.test(text) ? REMARK : undefined;
}

/** Rows with neither heading nor bytes look like labels, so they have to be many, or unlike any label. */
function areBareRows(lines: readonly string[]): boolean {
  const addresses = lines.map((text) => ROW.exec(text)?.[1]).filter((address) => address !== undefined);
  const numeric = addresses.filter((address) => /^\d/.test(address));
  if (numeric.some((address) => address.length >= 4 || /[a-f]/.test(address))) return true;
  const isReferred = lines.some((text) => /\b\d+[bf]\b(?!:| <)/.test(text));
  return (
    numeric.length > 0 &&
    addresses.length === lines.length &&
    (lines.some((text) => / <.*>$/.test(text)) || (!isReferred && lines.length > 1 && numeric[0] === '0'))
  );
}

/** Rows that have bytes and no addresses follow one another from 0. */
export function withOffsets(lines: Line[]): Line[] {
  const isRow = ({ text }: Line): boolean => text === '' || /^([\da-f]{2}\s+)+[a-z]\w+/i.test(text);
  if (!lines.every(isRow) || !lines.some(({ text }) => /^(?!d[bd]\s)\w/i.test(text))) return lines;
  let next = 0;
  return lines.map((line) => {
    const offset = next;
    next += splitBytes(line.text).bytes?.length ?? 0;
    return line.text ? { ...line, text: `${offset.toString(16)}: ${line.text}` } : line;
  });
}

export const OBJDUMP: ListingFormat = {
  recognises: (lines) =>
    lines.some(
      (text) =>
        SECTION.test(text) ||
        /^[\da-f]+ <.*>:$|^[\da-f]*\d[\da-f]*:\s+(?!d[bd]\s+(?![\da-f]{2}\s))[\da-f]{2}(\s|$)/i.test(text) ||
        PREFIXED_ROW.test(text),
    ) || areBareRows(lines),
  read,
  unmarkedSource: true,
  bareNumbers: () => 'decimal',
  narrowAddress: /^[\da-f]{8} <.*>:$/,
};
