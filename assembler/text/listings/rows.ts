// What the readers of disassembly produce.
import type { Position } from '../../../core/diagnostic.js';
import type { Expression } from '../expression.js';

/** One instruction at its address. A row with bytes and no text carries on the one before. */
export interface Row {
  kind: 'row';
  address: bigint;
  bytes?: Uint8Array;
  /** The tool showed only some of the bytes, so there are none here. */
  isCutShort?: boolean;
  /** The text is in a syntax that only its tool has. */
  isForeign?: boolean;
  /** The text with its bare numbers taken as hexadecimal, when nothing shows their base. */
  otherReading?: string;
  /** The mnemonic of a branch that gives only the name of its target. */
  branch?: string;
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
  /** More bytes of the row before, on a line with no address. With none, the tool has cut them short. */
  | { kind: 'bytes'; bytes?: Uint8Array }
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
  read(text: string, nextLine: string): Entry | undefined;
  /** The tool puts lines of source between the rows with nothing to mark them. */
  unmarkedSource: boolean;
  /** The base of numbers with no prefix or suffix, if the lines show a tool for which that is known. */
  bareNumbers(lines: readonly string[]): 'hex' | 'decimal' | undefined;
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
