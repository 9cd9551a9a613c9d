// IDA starts every line with a section and an address. Its text is source, with labels for all that it refers to.
import { hex } from '../../../core/bytes.js';
import { splitBytes } from '../listings/columns.js';
import { isInstructionWord } from '../source/instruction.js';
import type { Line } from '../source/lines.js';
import { NAME_CLOSE, NAME_OPEN } from '../source/tokens.js';
import type { Rewritten } from './notation.js';

const MARGIN = /^[.\w]+:((?:[\dA-F]{8}){1,2})(?:\s+|$)/;
const BYTES = /^(?:[\dA-F]{2}(?:\s+|$|[+…]\s*))*/;
const LONGEST_INSTRUCTION = 15n;

interface Row {
  line: Line;
  address: bigint;
  /** With the bytes, and without. */
  rest: string;
  text: string;
  isCode: boolean;
}

function rowOf(line: Line): Row {
  const [margin, digits] = MARGIN.exec(line.text) as RegExpExecArray;
  const rest = line.text.slice(margin.length);
  const text = rest.replace(BYTES, '');
  return { line, address: BigInt(`0x${digits}`), rest, text, isCode: isInstructionWord(text.split(/\s/)[0], 'masm') };
}

/** When it shows the bytes of all its code, and no data, they can run where they were. */
function asListing(rows: readonly Row[]): Line[] | undefined {
  const code = rows.filter(({ isCode }) => isCode);
  const hasData = rows.some(({ text }) => /^(\S+\s+)?d[bwdqt]\s/.test(text));
  if (hasData || code.length === 0 || !code.every(({ rest }) => splitBytes(rest).bytes)) return undefined;
  return rows.map(({ line, rest, text }) => ({
    ...line,
    text: rest === text ? text.replace(/^align\s.*/, '') : line.text,
  }));
}

function asSource(rows: readonly Row[]): Line[] {
  return rows.flatMap(({ line, address, text }, index) => {
    const own = { ...line, text };
    const before = rows[index - 1] as Row | undefined;
    const runsOn = before?.isCode && !/^(jmp|retn?)\b/.test(before.text);
    const gap = address - (before?.address ?? address);
    if (!runsOn || (gap >= 0n && gap <= LONGEST_INSTRUCTION)) return own;
    return [{ ...before.line, text: `jmp ${NAME_OPEN}the code after ${hex(before.address)}${NAME_CLOSE}` }, own];
  });
}

export function ida(lines: Line[]): Rewritten | undefined {
  const written = lines.filter(({ text }) => text !== '');
  if (written.length < 2 || !written.every(({ text }) => MARGIN.test(text))) return undefined;
  const rows = written.map(rowOf);
  return { lines: asListing(rows) ?? asSource(rows) };
}
