// Gives every statement its address and bytes. Sizes depend on addresses, so it goes round until nothing moves.
import { HLT, PAGE_SIZE } from '../../../core/layout.js';
import { LIMITS } from '../../../core/limits.js';
import type { Mode } from '../../../core/source.js';
import { alignUp } from '../../global-layout.js';
import { encode, type OperandField, writeField } from '../encode/index.js';
import { nops } from '../encode/nops.js';
import { type Expression, evaluate } from '../expression.js';
import { located, Problem, quoted, tooLarge } from '../problem.js';
import { checkCount, checkFits } from '../source/data.js';
import type { Fixup, Statement } from '../statements.js';
import { alignmentOf, type Stretch } from './stretches.js';

export interface Piece {
  statement: Statement;
  address: bigint;
  bytes: Uint8Array;
  /** Of an instruction. */
  fields?: OperandField[];
}

export interface Placed {
  stretch: Stretch;
  start: bigint;
  /** After the `hlt`, if it is code. */
  end: bigint;
  pieces: Piece[];
}

const EMPTY = new Uint8Array(0);
/** What a listing leaves out lies just after it, so nothing of ours is put there. */
const CLEARANCE = 0x100_0000n;
const MOST_ROUNDS = 200;

export class Layout {
  /** The address of every label, and of whatever else the linker has placed. */
  readonly addresses = new Map<string, bigint>();
  placed: Placed[] = [];
  /** The first row of a listing that is longer than the room between its address and the next. */
  overrun: Statement | undefined;
  readonly equates = new Map<string, Expression>();
  private readonly equateValues = new Map<string, bigint | undefined>();
  /** The longest that each instruction has been. None is let shrink, so that layout ends. */
  private readonly lengths = new Map<Statement, number>();
  /** The values that this round took for labels that it had not yet reached. */
  private readonly assumed = new Map<string, bigint | undefined>();
  /** Of the instruction last encoded. */
  private fields: OperandField[] = [];
  private guessed = false;
  private depth = 0;
  private used = 0;
  private complaint: unknown;

  constructor(
    private readonly stretches: readonly Stretch[],
    statements: readonly Statement[],
    private readonly mode: Mode,
    private readonly origin: bigint,
  ) {
    for (const statement of statements)
      if (statement.kind === 'equate') this.equates.set(statement.name, statement.value);
  }

  private readonly lookUp = (name: string): bigint => {
    const value = this.equates.get(name);
    if (value === undefined) {
      const address = this.addresses.get(name);
      if (!this.assumed.has(name)) this.assumed.set(name, address);
      if (address === undefined) this.guessed = true;
      return address ?? this.origin;
    }
    if (typeof value === 'bigint') return value;
    const known = this.equateValues.get(name);
    if (known !== undefined) return known;
    if (this.equateValues.has(name) || this.depth > LIMITS.nesting) {
      throw new Problem(
        'circular-symbol',
        `${quoted(name.split('\n')[0])} is defined by way of itself, or of over ${LIMITS.nesting} other names`,
      );
    }
    this.equateValues.set(name, undefined);
    this.depth++;
    const result = evaluate(value, this.lookUp);
    this.depth--;
    this.equateValues.set(name, result);
    return result;
  };

  valueOf(expression: Expression): bigint {
    if (typeof expression === 'bigint') return expression;
    this.equateValues.clear();
    this.depth = 0;
    return evaluate(expression, this.lookUp);
  }

  private patched(template: Uint8Array, fixups: readonly Fixup[]): Uint8Array {
    if (fixups.length === 0) return template;
    const bytes = Uint8Array.from(template);
    for (const fixup of fixups) {
      const value = this.valueOf(fixup.value);
      checkFits(value, fixup);
      writeField(bytes, fixup, value);
    }
    return bytes;
  }

  private instructionBytes(statement: Statement & { kind: 'instruction' }, address: bigint): Uint8Array {
    const { instruction } = statement;
    this.guessed = false;
    const values = instruction.operands.map((operand) =>
      operand.kind === 'register' ? 0n : this.valueOf(operand.value),
    );
    const longest = this.lengths.get(statement) ?? 0;
    const near = instruction.near === true || longest > 4 + instruction.prefixes.length;
    // A branch to a label that has no address yet starts out short.
    const { bytes, fields, outOfReach } = encode(
      instruction,
      values,
      this.guessed ? this.origin : address,
      this.mode,
      near,
    );
    this.fields = fields;
    if (outOfReach) this.complaint ??= located(outOfReach, statement.at);
    if (bytes.length < longest) return Buffer.concat([bytes, nops(longest - bytes.length)]);
    if (this.rounds > 1 && this.assumed.size > 0) this.lengths.set(statement, bytes.length);
    return bytes;
  }

  private bytesOf(statement: Statement, address: bigint, { stretch, start }: Placed): Uint8Array {
    switch (statement.kind) {
      case 'label':
        this.addresses.set(statement.name, address);
        return EMPTY;
      case 'instruction':
        return this.instructionBytes(statement, address);
      case 'encoded':
        return this.patched(statement.bytes, statement.fixups);
      case 'nops':
        return nops(statement.length);
      case 'pad':
        if (address - start > statement.offset) this.overrun ??= statement;
        return nops(Math.max(statement.offset - Number(address - start), 0));
      case 'align': {
        const length = Number(alignUp(address, statement.boundary) - address);
        if (length > (statement.most ?? length)) return EMPTY;
        const usual = statement.fill === undefined || statement.fill === 0x90;
        return stretch.isCode && usual ? nops(length) : Buffer.alloc(length, statement.fill);
      }
      case 'data': {
        const bytes = this.patched(statement.bytes, statement.fixups);
        const count = this.valueOf(statement.count);
        checkCount(count, bytes.length);
        return count === 1n ? bytes : Buffer.alloc(Number(count) * bytes.length, bytes);
      }
      default:
        return EMPTY;
    }
  }

  private place(stretch: Stretch, start: bigint): Placed {
    const placed: Placed = { stretch, start, end: start, pieces: [] };
    for (const statement of stretch.statements) {
      let bytes: Uint8Array = EMPTY;
      try {
        bytes = this.bytesOf(statement, placed.end, placed);
      } catch (caught) {
        // The cause may be an address that is not yet right.
        if (!(caught instanceof Problem)) throw caught;
        this.complaint ??= located(caught, statement.at);
      }
      if (bytes.length === 0) continue;
      this.used += bytes.length;
      if (this.used > LIMITS.programBytes) throw located(tooLarge(), statement.at);
      const fields = statement.kind === 'instruction' ? this.fields : undefined;
      placed.pieces.push({ statement, address: placed.end, bytes, fields });
      placed.end += BigInt(bytes.length);
    }
    if (stretch.isCode) placed.end++;
    return placed;
  }

  private rounds = 0;

  /** Where a stretch goes that has no address of its own. Data keeps off the pages of code when it has a section. */
  private startOf(stretch: Stretch, previous: Placed | undefined, free: bigint): bigint {
    if (!previous) return free;
    if (!stretch.opens) return stretch.isCode ? free : alignUp(free, 64);
    const rest = this.stretches.slice(this.stretches.indexOf(stretch));
    const next = rest.findIndex(({ opens }, index) => opens && index > 0);
    const least = stretch.isCode ? 16 : previous.stretch.isCode ? PAGE_SIZE : 64;
    return alignUp(free, Math.max(least, alignmentOf(next < 0 ? rest : rest.slice(0, next))));
  }

  /** One round. Returns the first free address after everything that follows on from the origin. */
  round(fixedAddress: (stretch: Stretch) => bigint | undefined): bigint {
    this.rounds++;
    this.assumed.clear();
    Object.assign(this, { placed: [], used: 0, complaint: undefined, overrun: undefined });
    let free = this.origin;
    let previous: Placed | undefined;
    for (const stretch of this.stretches) {
      const fixed = fixedAddress(stretch);
      const placed = this.place(stretch, fixed ?? this.startOf(stretch, previous, free));
      this.placed.push(placed);
      if (stretch.global || (stretch.opens?.missing && placed.pieces.length === 0)) continue;
      previous = placed;
      // Even an empty section has an address of its own.
      const end = placed.end + (fixed === undefined ? BigInt(placed.end === placed.start) : CLEARANCE);
      if (end > free) free = end;
    }
    return free;
  }

  /** Whether the last round used only addresses that turned out right. If so, what it found wrong is thrown. */
  isSettled(): boolean {
    const unsettled = [...this.assumed].find(([name, address]) => this.addresses.get(name) !== address);
    if (!unsettled && this.complaint) throw this.complaint;
    if (unsettled && this.rounds >= MOST_ROUNDS) {
      const problem = new Problem(
        'circular-symbol',
        `the address of ${quoted(unsettled[0].split('\n')[0])} depends on itself`,
      );
      throw located(problem, this.stretches[0].statements[0].at);
    }
    return !unsettled;
  }
}

export function bytesOfStretch({ stretch, start, end, pieces }: Placed): Uint8Array {
  const bytes = new Uint8Array(Number(end - start));
  let offset = 0;
  for (const piece of pieces) {
    bytes.set(piece.bytes, offset);
    offset += piece.bytes.length;
  }
  if (stretch.isCode) bytes[offset] = HLT;
  return bytes;
}
