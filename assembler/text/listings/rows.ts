// What the readers of disassembly produce.
import type { Position } from '../../../core/diagnostic.js';
import type { Expression } from '../expression.js';

/** One instruction at its address. A row with bytes and no text carries on the one before. */
export interface Row {
  kind: 'row';
  address: bigint;
  bytes?: Uint8Array;
  /** Cleared of the tool's own notation, so that it can be assembled. */
  text: string;
  /** The tool's name for what the instruction branches to or reads. */
  refers?: string;
  /** The function that starts here. */
  label?: string;
  relocations: Relocation[];
}

/** A field that the linker has yet to fill in. */
export interface Relocation {
  kind: 'relocation';
  address: bigint;
  type: string;
  symbol: string;
  addend: bigint;
}

export type Entry =
  | Row
  | Relocation
  | { kind: 'label'; name: string }
  | { kind: 'section'; name: string }
  /** More bytes of the row before, on a line with no address. */
  | { kind: 'bytes'; bytes: Uint8Array }
  /** A heading, a prompt, or a line that the tool has marked as source. */
  | { kind: 'remark' };

export type ListedRow = Row & { at: Position; labels: string[]; followsElision: boolean };

/** How a row's statement is to name the things that it refers to. */
export interface Naming {
  /** The address of the row itself. */
  self: Expression;
  /** Takes the place of the row's branch target or memory address. */
  replacement?: Expression;
  /** Another row starts where this one ends. */
  isFollowed: boolean;
  /** A name for `name + offset` that can be branched to even if nothing defines `name`. */
  branchTo(name: string, offset: bigint): Expression;
}

export interface ListingFormat {
  /** Whether these lines are this tool's. */
  recognises(lines: readonly string[]): boolean;
  /** Nothing, if the line is not in the tool's own notation. */
  read(text: string): Entry | undefined;
  /** The tool puts lines of source between the rows with nothing to mark them. */
  unmarkedSource: boolean;
  /** Matches a line on which the tool pads an address to 32 bits, as it does only for 32-bit code. */
  narrowAddress?: RegExp;
}

export const REMARK: Entry = { kind: 'remark' };

export function hexNumber(digits: string): bigint {
  return BigInt(`0x${digits.replace(/^0x|h$|`/gi, '')}`);
}

export function hexBytes(text: string): Uint8Array {
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** A row from what follows its address: perhaps bytes, with or without spaces, and then the instruction. */
export function rowOf(address: string, rest: string): Row {
  const [, bytes, text] = /^((?:(?!fadd\b|d[bd]\s+[\da-f]+h$)(?:[\da-f]{2}){1,15}(?:\s+|$)){1,32})?(.*)/i.exec(
    rest,
  ) as RegExpExecArray;
  return {
    kind: 'row',
    address: hexNumber(address),
    bytes: bytes ? hexBytes(bytes) : undefined,
    text: withoutNote(text),
    relocations: [],
  };
}

/** Takes off what people add to a row: a comment in C's style, or an arrow and its caption. */
function withoutNote(text: string): string {
  const note = [...text.matchAll(/"(?:[^"\\]|\\.)*"|(\/[/*]|(?<=^|\s)(?:<+[-=]|<{3}|←))/g)].find((found) => found[1]);
  return note ? text.slice(0, note.index).trimEnd() : text;
}

/** Takes off the `<name+offset>` and `# address <name>` that the GNU and LLVM tools put after operands. */
export function withoutAnnotations(row: Row): Row {
  if (row.text === '<unknown>') return row;
  const [, code, comment = ''] = /^([^#;<]*(?:<.*>(?=\s*(?:$|#|;)))?[^#;]*)(?:[#;]\s*(.*))?$/.exec(row.text) ?? [
    '',
    row.text,
  ];
  const [, branch, target, name] =
    /^((?:\w[\w.]*\s+)*?(?:j|call|loop|xbegin)[\w,]*\s+(?:short\s+)?)((?:0x)?[\da-f]+)\s*(?:<(.*)>)?\s*$/i.exec(code) ??
    [];
  if (branch) {
    const address = hexNumber(target);
    const named = name ?? /^(?:symbol stub for: )?([A-Za-z_].*?)(?: at \S+)?$/.exec(comment)?.[1];
    return { ...row, text: `${branch}0x${address.toString(16)}`, refers: named };
  }
  const text = code.replace(/\s*<[^<>]*>\s*$/, '').trim();
  return { ...row, text };
}
