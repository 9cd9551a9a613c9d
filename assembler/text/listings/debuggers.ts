// The tools whose rows start with a full address and no colon: Visual Studio, WinDbg, x64dbg, OllyDbg, Ghidra, IDA,
// Binary Ninja, radare2, V8, go tool objdump, dumpbin, ndisasm and otool. People paste a few rows with nothing to say
// where they are from, so all their notations are read alike.
import { type Columns, columnsOf, splitBytes } from './columns.js';
import { withPlainOperands } from './operand-names.js';
import { type Entry, type ListingFormat, REMARK } from './rows.js';
import { looksLikeInstruction } from './source-lines.js';

const ADDRESS = /^(?:0x[\da-f]{3,16}|(?=[\da-f`]*\d)[\da-f]{8}(?:`[\da-f]{8}|[\da-f]{0,8}):?)$/i;

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => `^(?:${source})`).join('|'));
}

const REMARKS = anyOf(
  /[#;]|---.*|\d+:(\s|$)/,
  // dumpbin, otool and WinDbg
  /Microsoft \(R\)|Copyright \(C\)|Dump of file|File Type:|Summary$|[\dA-F]+ \.[\w$]+$|\(__TEXT,|\d+:\d+>/,
  // OllyDbg
  /CPU Disasm$|Address\s+Hex dump/,
  // Ghidra: plates, prototypes, variables and references
  /\*|\/\/|-- Flow Override|assume \w+ = |.*\b__(std|this|fast)call\b|.*\b__cdecl\b|undefined\d* \S+\(/,
  /.*\s(?:Stack\[-?0x[\da-f]+\]:\d*\.*|\w+:\d+|<VOID>|<UNASSIGNED>|HASH:\S+)\s/,
  /(?:\S*[\da-f]{8}\([\w*]+\)|Entry Point\(\*\)|[\da-f]{8},|\[more\])(?:,?\s+\S+)*,?$/,
  // radare2
  /\[0x[\da-f]+\]>|(?:bp|sp|rg): \d+ \(vars/,
  // IDA
  /\S+\s+(?:endp$|=\s+\w+ ptr\s)|public\s|assume\s/,
);
const LABELS = [
  /^(?!(?:default|public|private|protected):)(?:\S+!)?([\w$@?]+(?:::[\w~]+)*)(?: \[.*\])?:(?:\s+;.*)?$/,
  /^(\S+)\s+XREF\[[\d,]+\]:/,
  /^((?:LAB|FUN|SUB|caseD)_[\da-f]+)$/,
  /^(?:\d+: |\(fcn\) )(?:\S+ )*?(?:sym\.|dbg\.)?([\w.$]+) (?:\(.*\);|\d+)$/,
  /^;-- (?:sym\.)?([\w.$]+):$/,
  /^TEXT (\S+)\(SB\)/,
  /^(\S+)\s+proc (?:near|far)\b/,
];
/** Binary Ninja gives a function's prototype a row of its own. */
const PROTOTYPE = /^(?:void|int|char|bool|float|double|long|struct|enum|BOOL|\w+_t)\b[\w\s*]*?([\w:]+)\(.*\)[\w\s]*$/;
/** Ghidra's labels have no colon. Only it has small letters in its bytes, and capitals in its mnemonics. */
const GHIDRA_ROW = /^[\da-f]{8,16}( [\da-f]{2})+\s+[A-Z]{2}/;
/** What radare2 draws to the left of its comments and headings. */
const BOX = /^[\s│|┌└├─╎┆╭╰:\\/]+(?=$|;|\d+: |\(fcn|(?:bp|sp|rg): )/;

function rowIn(text: string): Columns | undefined {
  const row = columnsOf(text);
  const isWhole = row && ADDRESS.test(row.written) && (row.bytes || /^[a-z?/|\\]/i.test(row.text));
  return isWhole ? row : undefined;
}

function read(line: string, nextLine: string): Entry | undefined {
  const row = rowIn(line);
  if (row) {
    const name = row.bytes ? undefined : PROTOTYPE.exec(row.text)?.[1];
    return name ? { kind: 'label', name } : withPlainOperands(row);
  }
  const more = splitBytes(line.replace(/^-/, ''));
  if (more.text === '' && line !== '-') return { kind: 'bytes', bytes: more.bytes };
  const text = line.replace(BOX, '');
  const name = LABELS.map((pattern) => pattern.exec(text)?.[1]).find(Boolean);
  if (name && !/^\d+$/.test(name)) return { kind: 'label', name };
  if (/^[A-Za-z_][\w:.]*$/.test(text) && GHIDRA_ROW.test(nextLine) && !looksLikeInstruction(text))
    return { kind: 'label', name: text };
  return text === '' || REMARKS.test(text) ? REMARK : undefined;
}

/** Only x64dbg and OllyDbg write these, and they print every number in hexadecimal with nothing to mark it. */
const BARE_HEX = /\bptr [ds]s:\[[a-z<]|^\S+(?: <.*>)?\s+\|\s.*\|/i;
const OLLYDBG = /^[\dA-F]{8}\s+>?[/|\\]?[$.>]\s*\^?\s?[\dA-F]{2}|^CPU Disasm$/;

export const DEBUGGERS: ListingFormat = {
  // With a colon after the address and lower case, it is objdump.
  recognises: (lines) =>
    lines.some((text) => {
      const row = rowIn(text);
      if (!row || row.place?.includes('+')) return false;
      if (row.written.endsWith(':')) return /^\w+:(\s+\w\w)*?\s+(\d[A-F]|[A-F][\dA-F])\s/.test(text);
      return row.place === undefined || text.includes('|');
    }),
  read,
  unmarkedSource: true,
  bareNumbers: (lines) => (lines.some((text) => BARE_HEX.test(text) || OLLYDBG.test(text)) ? 'hex' : undefined),
  narrowAddress: new RegExp(`${OLLYDBG.source}|^[\\dA-F]{8}(?: <.*>)? \\| `),
};
