// The one reader of rows. Whichever tool printed it, a row is an address, perhaps bytes, and then an instruction.
import { hexBytes, hexNumber, type Row } from './rows.js';

/** What tools draw or print to the left of the address: arrows, boxes, a section, a module or a place in the source. */
const MARGIN =
  /^(?::-1\s|[\s│|┌└├─╎┆╭╰:,.`'=<>\\/*►→•-]|B\+|\S+\.(?:go|s):\d+\s|\S+\[(?=0x)|[.\w]+:(?=(?:[\dA-F]{8}){1,2}\s))/;
const ADDRESS = /^(0x[\da-f]{1,16}|[\da-f]{8}`[\da-f]{8}|[\da-f]{1,16})\]?(?:\s*<(.*?)>(?=:|\s|$))?(:?)(?:\s+|$)/i;
/** Jumps and functions, drawn between the address and the bytes. */
const GUTTER = /^(?:[-|/\\>+X,'.$^?│](?![a-z]))[-|/\\>+X,'.$^?│ ]*(?:(?<=[\s^])|(?=[\dA-F]{2}))\s*/;
/** V8 puts the offset within the function before the bytes. */
const OFFSET = /^[\da-f]{1,5} {2}(?=[\da-f]{2,30}\s+(?![\da-f]{2}\s)\S)/;
const GROUP = /^((?:[\da-f]{2}){1,15})(?:\s+|:|$)/i;
/** How tools end a column of bytes that is too narrow for them all. */
const CUT_SHORT = /^(?:[\da-f]+(?:…|\.+(?=\s|$)|>|\+(?=\s))|\.\.\.|…)\s*/i;

export interface Columns extends Row {
  /** What stood before the address. */
  margin: string;
  /** The address as it was written, with its colon if it has one. */
  written: string;
  /** The `<name+offset>` after the address. */
  place?: string;
}

/** Takes off what people add to a row: a comment in C's style, or an arrow and its caption. */
function withoutNote(text: string): string {
  const note = [...text.matchAll(/"(?:[^"\\]|\\.)*"|(\/[/*]|(?<=^|\s)(?:<+[-=]|<{3}|←))/g)].find((found) => found[1]);
  return note ? text.slice(0, note.index).trimEnd() : text;
}

/** `fadd`, `db` and `dd` are hexadecimal too. */
function isInstruction(text: string, isNewColumn: boolean): boolean {
  return /^fadd\b|^d[bd]\s+[\da-f]+h$/i.test(text) || (isNewColumn && /^d[bd]\s+\S+$/i.test(text));
}

/** The bytes at the start of a text, with or without spaces, and what follows them. */
export function splitBytes(text: string): Pick<Row, 'bytes' | 'isCutShort' | 'text'> {
  let [digits, rest, isNewColumn] = ['', text, false];
  while (digits.length < 64 && !isInstruction(rest, isNewColumn)) {
    const cut = CUT_SHORT.exec(rest);
    if (cut) return { isCutShort: true, text: rest.slice(cut[0].length) };
    const group = GROUP.exec(rest);
    if (!group) break;
    [digits, rest, isNewColumn] = [digits + group[1], rest.slice(group[0].length), /\s\s|\t/.test(group[0])];
  }
  return { bytes: digits ? hexBytes(digits) : undefined, text: rest };
}

/** Nothing, unless the line starts with something that could be an address. */
export function columnsOf(line: string): Columns | undefined {
  let rest = line;
  for (let mark = MARGIN.exec(rest); mark; mark = MARGIN.exec(rest)) {
    // A dot is a margin, unless it starts the name of a section.
    const section = /^\.\w+:(?=(?:[\dA-F]{8}){1,2}\s)/.exec(rest);
    rest = rest.slice((section ?? mark)[0].length);
  }
  const margin = line.slice(0, line.length - rest.length);
  const [whole, digits, place, colon] = ADDRESS.exec(rest) ?? [];
  if (whole === undefined) return undefined;
  rest = rest.slice(whole.length).replace(GUTTER, '');
  const offset = digits.startsWith('0x') && !colon ? OFFSET.exec(rest)?.[0] : undefined;
  const found = splitBytes(rest.slice(offset?.length));
  const hasBars = line.slice(margin.length + whole.length).startsWith('| ') && /\|/.test(found.text);
  const text = hasBars ? found.text.replace(/^\|\s*/, '').replace(/\s*\|.*/, '') : found.text;
  return {
    kind: 'row',
    address: hexNumber(digits),
    ...found,
    text: withoutNote(text),
    relocations: [],
    margin,
    written: digits + colon,
    place,
    isForeign: offset !== undefined || /\.(go|s):\d|:-1/.test(margin),
  };
}
