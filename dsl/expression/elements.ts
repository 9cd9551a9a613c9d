// Buffers in expressions: `p[i]`, `len(p)` and `num(p)`.
import type { Bits } from '../../core/bits/bits.js';
import { allOf, anyOf, join } from '../../core/bits/combine.js';
import { LIMITS } from '../../core/limits.js';
import { didYouMean } from '../suggest.js';
import type { Context, NodeOf, Operand } from './context.js';
import { floatFrom } from './float.js';
import * as exact from './integer.js';
import { arithmetic, constantOf, exactly, type Integer, integerFrom, lessThan, numberIn } from './integer.js';
import type { BufferView, Reading } from './scope.js';
import type { Node } from './syntax.js';

/** Up to this many rows are tried one by one, which spares the prover a division. */
const FEW_ROWS = 16n;
const [ZERO, ONE] = [exactly(0n), exactly(1n)];

export function operandFrom(bits: Bits, reading: Reading): Operand {
  return reading === 'float' ? floatFrom(bits) : integerFrom(bits, reading === 'signed');
}

function bufferNamed(context: Context, node: Node, name: string): BufferView {
  const { scope } = context.shared;
  const buffer = scope.buffer?.(name);
  if (buffer) return buffer;
  if (!scope.lookup(name, false) && !scope.definition?.(name) && !context.bindings.has(name))
    context.fail(node, 'unknown-name', `unknown name "${name}"`, didYouMean(name, scope.names()));
  const hint = `declare it, as in "buffers: { ${name}: 16 }", or read memory with mem8(${name} + i)`;
  return context.fail(node, 'not-a-buffer', `${name} is not a buffer`, hint);
}

function countOf({ length, isString }: BufferView): Integer {
  return isString ? arithmetic('+', length, ONE) : length;
}

function isBelow(index: Integer, count: Integer): Bits {
  return exact.isNegative(index).not().and(lessThan(index, count));
}

/** Whether an element, counted from the pointer, lies in some row. */
function isInRows(index: Integer, count: Integer, rows: NonNullable<BufferView['rows']>): Bits {
  const fromRow = (row: Integer): Bits => isBelow(arithmetic('-', index, arithmetic('*', row, rows.stride)), count);
  const few = constantOf(rows.count);
  if (few !== undefined && few <= FEW_ROWS)
    return anyOf(Array.from({ length: Number(few) }, (_, row) => fromRow(exactly(BigInt(row)))));
  // The row that starts nearest below the element is one of these. A division by zero gives some row, and all will do.
  const quotient = arithmetic('/', index, rows.stride);
  const last = arithmetic('-', rows.count, ONE);
  const candidates = [quotient, arithmetic('+', quotient, ONE), ZERO].map((row) =>
    exact.extreme('max', ZERO, exact.extreme('min', row, last)),
  );
  return lessThan(ZERO, rows.count).and(anyOf(candidates.map(fromRow)));
}

/** Whether the types, or a quantifier's limit, keep an index below a count. */
function isSurelyBelow({ bindings }: Context, index: Integer, count: Integer, length: Integer = count): boolean {
  const limit = [...bindings.values()].find(({ value }) => value === index)?.limit;
  const isLimited = limit !== undefined && [length, count].some((each) => lessThan(each, limit).known === 0n);
  return index.least >= 0n && (index.most < count.least || isLimited);
}

function requirePresent(context: Context, node: Node, name: string, { present }: BufferView): void {
  if (!present) return;
  const hint = `guard it, as in "${name} == 0 || ..."`;
  context.require(present, () => ({
    error: context.error(node, 'index-outside', `${name} is null`, hint),
    mistake: true,
  }));
}

function requireInside(context: Context, node: NodeOf<'element'>, buffer: BufferView, indices: Integer[]): void {
  const { name } = node;
  const { rows, length } = buffer;
  const count = countOf(buffer);
  const limits = rows && indices.length === 2 ? [rows.count, count] : [count];
  const isFlat = rows && indices.length === 1;
  const error = (): ReturnType<Context['error']> => {
    const size = `${rows ? `${numberIn(rows.count)} rows of ` : ''}${numberIn(count)}`;
    const element = name + indices.map((index) => `[${numberIn(index)}]`).join('');
    const message = `${element} is outside ${name}, which has ${size} ${size === '1' ? 'element' : 'elements'}`;
    return context.error(node, 'index-outside', message, 'mend the index, or guard it with &&, || or ?:');
  };
  const isNever = !isFlat && indices.some((index, i) => index.most < 0n || index.least >= limits[i].most);
  if (isNever && context.alwaysReached) throw error();
  requirePresent(context, node, name, buffer);
  const checks = isFlat
    ? [isInRows(indices[0], count, rows)]
    : indices.flatMap((index, i) =>
        isSurelyBelow(context, index, limits[i], rows ? undefined : length) ? [] : isBelow(index, limits[i]),
      );
  if (checks.length > 0) context.require(allOf(checks), () => ({ error: error(), mistake: true }));
}

function load(context: Context, node: Node, name: string, buffer: BufferView, index: Integer): Bits {
  const { scope } = context.shared;
  if (buffer.startsUndefined && (context.old || !scope.allowsOld)) {
    const message = `${name} starts undefined, since its access is write`;
    context.fail(node, 'undefined-contents', message, 'give it "access: both"');
  }
  const { bytes, width } = buffer.element;
  return scope.load(buffer.address.add(exact.fit(index, 64).mul(bytes)), width / 8, context.old);
}

/** `a.v[1].x`, which is a name like any other once its indices are numbers. */
function member(context: Context, node: NodeOf<'element'>, indices: Integer[]): Operand | undefined {
  const { scope } = context.shared;
  if (!scope.names().some((name) => name.startsWith(`${node.name}[`))) return undefined;
  const numbers = indices.map(constantOf);
  if (numbers.includes(undefined))
    context.fail(node, 'bad-index', `an index into ${node.name} must be a constant`, 'choose among them with ?:');
  const name = node.name + numbers.map((number, i) => `[${number}]${node.suffixes[i]}`).join('');
  const found = scope.lookup(name, context.old);
  if (found) return operandFrom(found.bits, found.type);
  return context.fail(node, 'unknown-name', `there is no ${name}`, didYouMean(name, scope.names()));
}

export function element(context: Context, node: NodeOf<'element'>): Operand {
  const indices = node.operands.map((operand) => context.integer(operand));
  const inStruct = node.name.includes('.') ? member(context, node, indices) : undefined;
  if (inStruct) return inStruct;
  const buffer = bufferNamed(context, node, node.name);
  const { rows } = buffer;
  if (node.suffixes.some(Boolean))
    context.fail(node, 'bad-index', `an element of ${node.name} is one number`, 'take a part of it with >> and a cast');
  if (indices.length > (rows ? 2 : 1))
    context.fail(node, 'bad-index', `${node.name} has ${rows ? 'two dimensions' : 'no rows'}`, 'drop an index');
  requireInside(context, node, buffer, indices);
  const [first, second] = indices;
  const index = rows && second ? arithmetic('+', arithmetic('*', first, rows.stride, 64), second, 64) : first;
  return operandFrom(load(context, node, node.name, buffer, index), buffer.element.reading);
}

/** `len` and `num`. */
export function wholeBuffer(context: Context, node: NodeOf<'call'>): Integer {
  const [operand] = node.operands;
  if (operand.kind !== 'name') return context.fail(operand, 'not-a-buffer', `${node.name} takes the name of a buffer`);
  const { name } = operand;
  const buffer = bufferNamed(context, operand, name);
  if (node.name === 'num' || buffer.isString) requirePresent(context, node, name, buffer);
  if (node.name === 'len') return buffer.length;
  const count = constantOf(buffer.length);
  if (count === undefined || buffer.rows || buffer.element.width < 8 * buffer.element.bytes) {
    const hint = `give ${name} a number for its count, or use sum()`;
    return context.fail(
      node,
      'bad-num',
      `num needs a buffer with a fixed count and no gaps, and ${name} is not one`,
      hint,
    );
  }
  if (count * BigInt(buffer.element.width) > LIMITS.expressionBits) {
    const message = `${name} is wider than the limit of ${LIMITS.expressionBits} bits`;
    context.fail(node, 'expression-too-wide', message, `speak of its elements, as in all(i in 0..${count}, ...)`);
  }
  const elements = Array.from({ length: Number(count) }, (_, i) =>
    load(context, node, name, buffer, exactly(BigInt(i))),
  );
  return count > 0n ? integerFrom(join(elements)) : ZERO;
}
