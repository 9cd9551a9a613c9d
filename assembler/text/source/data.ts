// Data, as every dialect has it.
import { bytesOf, hex } from '../../../core/bytes.js';
import { LIMITS } from '../../../core/limits.js';
import { type Expression, fits, isInverted } from '../expression.js';
import { Problem, tooLarge } from '../problem.js';
import type { DataForm, Fixup } from '../statements.js';
import { readExpression } from './expressions.js';
import { floatBits, NASM_FLOAT } from './floats.js';
import { stringBytes } from './literals.js';
import type { Scope } from './scope.js';
import { isString, type Tokens } from './tokens.js';

export function checkFits(value: bigint, { size, value: expression, signed }: Omit<Fixup, 'offset'>): void {
  if (signed ? value === BigInt.asIntN(8 * size, value) : fits(value, 8 * size, isInverted(expression))) return;
  throw new Problem('value-too-wide', `${value} (${hex(value)}) does not fit in ${8 * size} bits`);
}

/** Collects the values of one directive. */
export class DataWriter {
  private pieces: Uint8Array[] = [];
  private fixups: Fixup[] = [];
  private length = 0;
  private writtenAs: DataForm = 'bytes';

  constructor(
    private readonly scope: Scope,
    private readonly text: string,
  ) {}

  private append(bytes: Uint8Array): void {
    this.pieces.push(bytes);
    this.length += bytes.length;
    if (this.length > LIMITS.programBytes) throw tooLarge();
  }

  integer(value: Expression, size: number): void {
    if (typeof value === 'bigint') checkFits(value, { size, value });
    else this.fixups.push({ offset: this.length, size, value });
    if (size > 1 && this.writtenAs === 'bytes') this.writtenAs = 'numbers';
    this.append(bytesOf(typeof value === 'bigint' ? value : 0n, size));
  }

  opaque(bytes: Uint8Array): void {
    this.writtenAs = 'other';
    this.append(bytes);
  }

  float(tokens: Tokens, size: number): void {
    let text = '';
    while (!tokens.done && tokens.peek() !== ',' && tokens.peek() !== ')') text += tokens.next();
    const bits = floatBits(text, size, this.scope);
    this.opaque(bytesOf(bits, size));
  }

  /** Adds what has been collected to the program, `count` times over. */
  flush(count: Expression = 1n): void {
    const { fixups, writtenAs, text } = this;
    if (this.length > 0)
      this.scope.add({ kind: 'data', bytes: Buffer.concat(this.pieces), fixups, count, writtenAs, text });
    Object.assign(this, { pieces: [], fixups: [], length: 0, writtenAs: 'bytes' });
  }

  /** One value of NASM's or MASM's `db` family, which takes strings and floats too. */
  item(tokens: Tokens, size: number, floats: boolean): void {
    const { scope } = this;
    const signed = tokens.peek() === '-' || tokens.peek() === '+' ? 1 : 0;
    const alone = /^[,)]?$/.test(tokens.peek(signed + 1));
    const token = tokens.peek(signed);
    if (tokens.accept('?')) this.opaque(new Uint8Array(size));
    else if (alone && isString(tokens.peek()) && (size === 1 || scope.dialect !== 'masm')) {
      const bytes = stringBytes(tokens.next(), scope.dialect !== 'att' && scope.dialect !== 'intel');
      this.opaque(Buffer.concat([bytes], Math.ceil(bytes.length / size) * size));
    } else if (alone && !signed && /^\d[\da-f]*r$/i.test(token)) {
      this.writtenAs = 'other';
      this.integer(BigInt(`0x${tokens.next().slice(0, -1)}`), size);
    } else if (
      alone &&
      (NASM_FLOAT.test(token) || (/^\d/.test(token) && (floats || /\.|^\d+e[+-]?\d+$|^0x.*p/i.test(token))))
    ) {
      if (![2, 4, 8, 10].includes(size)) throw new Problem('bad-number', `there is no float of ${8 * size} bits`);
      this.float(tokens, size);
    } else {
      const value = readExpression(tokens, scope);
      if (tokens.accept('dup')) this.duplicate(tokens, value, size, floats);
      else this.integer(value, size);
    }
  }

  private duplicate(tokens: Tokens, times: Expression, size: number, floats: boolean): void {
    const count = this.scope.constant(times, 'the count of a dup');
    const inner = new DataWriter(this.scope, this.text);
    const bracketed = tokens.accept('(');
    tokens.nested(() =>
      bracketed ? tokens.list(() => inner.item(tokens, size, floats)) : inner.item(tokens, size, floats),
    );
    if (bracketed) tokens.expect(')');
    checkCount(count, Math.max(inner.length, 1) * (inner.fixups.length > 0 ? 16 : 1));
    for (let round = 0; inner.fixups.length > 0 && round < count; round++) {
      const start = this.length + round * inner.length;
      for (const fixup of inner.fixups) this.fixups.push({ ...fixup, offset: start + fixup.offset });
    }
    if (inner.writtenAs !== 'bytes') this.writtenAs = 'other';
    if (inner.length > 0) this.append(Buffer.alloc(Number(count) * inner.length, Buffer.concat(inner.pieces)));
  }
}

export function checkCount(count: bigint, size: number): void {
  if (count < 0n) throw new Problem('bad-count', `the count is negative: ${count}`);
  if (count * BigInt(size) > LIMITS.programBytes) throw tooLarge();
}

export function reserve(scope: Scope, count: Expression, size: number, text: string): void {
  scope.add({ kind: 'data', bytes: new Uint8Array(size), fixups: [], count, writtenAs: 'other', text });
}

export function align(scope: Scope, boundary: bigint, fill?: bigint, most?: bigint): void {
  if (boundary > LIMITS.programBytes) throw tooLarge();
  if (boundary < 0n || (boundary & (boundary - 1n)) !== 0n) {
    throw new Problem('bad-alignment', `an alignment is a power of two, and ${boundary} is not`);
  }
  if (fill !== undefined) checkFits(fill, { size: 1, value: fill });
  scope.add({
    kind: 'align',
    boundary: Number(boundary) || 1,
    fill: fill === undefined ? fill : Number(fill),
    most: Number(most ?? 0n) || undefined,
  });
}

/** A variable of zeros, declared from within any section. */
export function common(scope: Scope, name: string, size: Expression, boundary: bigint, text: string): void {
  const { section, previousSection } = scope;
  scope.enter({ name: '.bss', holds: 'data' });
  align(scope, boundary);
  scope.label(name);
  reserve(scope, size, 1, text);
  scope.enter(section);
  scope.previousSection = previousSection;
}

/** A section whose name does not say that it is data may hold code. */
export function holdsByName(name: string): 'mixed' | 'data' {
  return /^[._]*(ro?|t|l|s|p|x)?(data|bss|const|literal|cstring)/i.test(name) ? 'data' : 'mixed';
}
