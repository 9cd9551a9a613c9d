// gdb's disassemble (with /r, /s or /m) and x/i, and lldb's disassemble, whose rows are much the same.
import { hex } from '../../../core/bytes.js';
import { DEFAULT_ORIGIN } from '../../../core/layout.js';
import type { Line } from '../source/lines.js';
import { columnsOf } from './columns.js';
import { type Entry, type ListingFormat, REMARK, withoutAnnotations } from './rows.js';

const ROW = /^(?:[=-]?>\s*)?(?:\S+\[)?0x[\da-f]{1,16}\]?(?:\s*<.*?>)?:\s/i;
const OFFSET = /^(?:=>\s*)?<\+(\d{1,9})>:/;
const FUNCTION = /^Dump of assembler code for function (.*):$|^\S+`(.*):$/;
const HEADING =
  /^(Dump of assembler code from .*:|End of assembler dump\.|Address range .*:|\((gdb|lldb)\).*|--+Type <.*)$/;
/** Source lines start with their number, under the name of their file. */
const SOURCE = /^(?:(?:\*\*|->)\s*)?\d+(?:\s|$)|^\S+\.\w+:$|^\S+`.* at \S+:\d+/;

function read(text: string): Entry | undefined {
  const row = ROW.test(text) && columnsOf(text);
  if (row) {
    const { place = '+' } = row;
    return { ...withoutAnnotations(row), label: /(^|[^r])[-+]\d*$/.test(place) ? undefined : place };
  }
  const name = FUNCTION.exec(text);
  if (name) return { kind: 'label', name: name[1] ?? name[2] };
  return HEADING.test(text) || SOURCE.test(text) || /^([#;]|\/\/)/.test(text) ? REMARK : undefined;
}

/** People trim the addresses off, and leave `<+8>:`. A branch within the function shows where it starts. */
export function withAddresses(lines: Line[]): Line[] {
  if (!lines.some(({ text }) => OFFSET.test(text))) return lines;
  const offsets = new Set(lines.map(({ text }) => OFFSET.exec(text)?.[1]));
  const own = lines.map(({ text }) => FUNCTION.exec(text)?.[1]).find(Boolean);
  const branches = lines.flatMap(({ text }) => {
    const [, target, name, offset = '0'] = /\sj\w+\s+(0x[\da-f]+) <(.*?)(?:\+(\d+))?>/.exec(text) ?? [];
    const isInside = own ? name === own : offset !== '0' && offsets.has(offset);
    return target && isInside ? BigInt(target) - BigInt(offset) : [];
  });
  const [start = DEFAULT_ORIGIN] = branches;
  return lines.map((line) => ({
    ...line,
    text: line.text.replace(OFFSET, (_, offset) => `${hex(start + BigInt(offset))} <+${offset}>:`),
  }));
}

export const GDB: ListingFormat = {
  recognises: (lines) => lines.some((text) => ROW.test(text)),
  read,
  unmarkedSource: false,
  bareNumbers: () => 'decimal',
  narrowAddress: /^(=>\s*)?0x0[\da-f]{7} </,
};
