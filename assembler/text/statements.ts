// What every dialect is read into. Operands are in Intel's order, and sizes are in bytes.
import type { Position } from '../../core/diagnostic.js';
import type { Expression } from './expression.js';
import type { Register } from './registers.js';

export interface Memory {
  kind: 'memory';
  /** The displacement; with `relative`, the address that it has to reach from `rip`. */
  value: Expression;
  relative?: boolean;
  size?: number;
  segment?: string;
  base?: Register;
  index?: Register;
  scale: number;
  /** How many lanes one element is copied to, or 0 when the text does not say. */
  broadcast?: number;
  /** The operand holds a selector as well as an offset. */
  far?: boolean;
}

/** A number, or a branch target. */
export interface Immediate {
  kind: 'immediate';
  value: Expression;
  size?: number;
  /** Written without brackets or `offset`, which in some dialects makes a label mean the memory there. */
  bare?: boolean;
}

export type Operand = Register | Memory | Immediate;

export interface Instruction {
  mnemonic: string;
  prefixes: string[];
  operands: Operand[];
  /** The operand size, when the mnemonic gives it: `addl`, `pushw`. */
  size?: number;
  /** The address size, when the mnemonic gives it: `loopl`. */
  addressSize?: number;
  /** Takes a 64-bit immediate or address, as `movabs` does. */
  wide?: boolean;
  mask?: string;
  zeroing?: boolean;
  /** `rn`, `rd`, `ru`, `rz` or `sae`. */
  rounding?: string;
  encoding?: 'vex' | 'evex';
  /** The branch may not take its short form. */
  near?: boolean;
}

/** A field of `size` bytes whose value is known only after layout. */
export interface Fixup {
  offset: number;
  size: number;
  value: Expression;
  /** The CPU extends the field's sign, so a large positive value does not fit. */
  signed?: boolean;
}

export interface Section {
  kind: 'section';
  name: string;
  /** In `mixed`, the instructions are code and the rest is data. `code` was laid out by an assembler, and stays whole. */
  holds: 'mixed' | 'data' | 'code';
  readOnly?: boolean;
  /** Where a listing says that it is. */
  address?: bigint;
  /** What lies just past its end, when that is code which the listing leaves out. */
  missing?: string;
}

/** Numbers, and above all bytes, may be meant as instructions. Strings, floats and empty space never are. */
export type DataForm = 'bytes' | 'numbers' | 'other';

export type Content =
  | Section
  | { kind: 'label'; name: string }
  | { kind: 'equate'; name: string; value: Expression }
  | { kind: 'instruction'; instruction: Instruction; text: string }
  /** An instruction that a listing gives as bytes. `target` is where it branches, if it has a fixup for that. */
  | { kind: 'encoded'; bytes: Uint8Array; fixups: Fixup[]; text: string; mnemonic?: string; target?: Expression }
  /** `bytes`, `count` times over. */
  | { kind: 'data'; bytes: Uint8Array; fixups: Fixup[]; count: Expression; writtenAs: DataForm; text: string }
  | { kind: 'nops'; length: number; text: string }
  | { kind: 'align'; boundary: number; most?: number; fill?: number }
  /** No-ops up to this many bytes from the start of the section. */
  | { kind: 'pad'; offset: number };

export type Statement = Content & { at: Position };

/** A whole text, read. */
export interface Unit {
  statements: Statement[];
  /** Labels that the text marks as functions, or exports. */
  functions: Set<string>;
  /** Names that the text declares to be defined elsewhere. */
  imports: Set<string>;
  /** A compiler wrote it. */
  compiled: boolean;
  /** It is disassembly with addresses. */
  isListing: boolean;
  /** It is a listing of an object file that marks every field which holds an address. */
  showsRelocations: boolean;
}

const BRANCH = /^(j[a-z]+|rex_jmp|call|loop(n?[ez])?|xbegin)$/;

export function isBranch({ mnemonic }: Pick<Instruction, 'mnemonic'>): boolean {
  return BRANCH.test(mnemonic);
}

/** Where a direct branch goes. */
export function branchTarget(statement: Statement): Expression | undefined {
  if (statement.kind === 'encoded') return statement.target;
  if (statement.kind !== 'instruction' || !isBranch(statement.instruction)) return undefined;
  const { operands } = statement.instruction;
  return operands.length === 1 && operands[0].kind === 'immediate' ? operands[0].value : undefined;
}

export function mnemonicOf(statement: Statement): string | undefined {
  if (statement.kind === 'instruction') return statement.instruction.mnemonic;
  return statement.kind === 'encoded' ? statement.mnemonic : undefined;
}

export function expressionsOf(statement: Statement): Expression[] {
  switch (statement.kind) {
    case 'equate':
      return [statement.value];
    case 'instruction':
      return statement.instruction.operands.flatMap((operand) => (operand.kind === 'register' ? [] : operand.value));
    case 'encoded':
      return statement.fixups.map(({ value }) => value);
    case 'data':
      return [statement.count, ...statement.fixups.map(({ value }) => value)];
    default:
      return [];
  }
}

/** Names that the readers make up hold a character that no name in the text can. */
export function internalName(stem: string, detail: string | number): string {
  return `${stem}\n${detail}`;
}

export function isInternal(name: string): boolean {
  return name.includes('\n');
}
