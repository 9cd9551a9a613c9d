// A buffer's extent in a starting state, as numbers or as terms.
import type { Bits } from '../../core/bits/bits.js';
import { allOf } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import { LIMITS } from '../../core/limits.js';
import type { State } from '../../core/state.js';
import { evaluateInteger, type Scope } from '../../dsl/expression/index.js';
import { exactly, fit, fitsIn, type Integer } from '../../dsl/expression/integer.js';
import type { BufferView } from '../../dsl/expression/scope.js';
import type { Shape } from '../../prover/claim.js';
import type { DeclaredBuffer } from './buffer.js';

const USER_SPACE_BYTES = 1n << 47n;

function stringLength(start: State, address: Bits): Bits {
  if (start.stringLength) return start.stringLength(address);
  let length = 0;
  while (length < LIMITS.mappedBytes && start.load(address.add(length), 1).known) length++;
  return constant(64, length);
}

/** `inputs` is the scope of `start` alone. */
export function viewOf(buffer: DeclaredBuffer, start: State, inputs: Scope): BufferView {
  const { count, rows, element, optional, access } = buffer;
  const address = buffer.pointer.read(start).zext(64);
  const length: Integer =
    count === 'string'
      ? { kind: 'integer', bits: stringLength(start, address), least: 0n, most: USER_SPACE_BYTES }
      : evaluateInteger(count, inputs).value;
  return {
    address,
    element,
    length,
    isString: count === 'string',
    rows: rows && {
      count: evaluateInteger(rows.count, inputs).value,
      stride: evaluateInteger(rows.stride, inputs).value,
    },
    present: optional ? address.ne(0) : undefined,
    startsUndefined: access === 'write',
  };
}

/** For a buffer that is not a string. */
export function shapeOf({ count, rows }: DeclaredBuffer, inputs: Scope): Shape {
  const written = [count, rows?.count, rows?.stride];
  const parts = written.map((each, i) =>
    each && each !== 'string'
      ? evaluateInteger(each, inputs)
      : { value: exactly(i === 1 ? 1n : 0n), defined: constant(1, 1) },
  );
  const [elements, rowCount, stride] = parts.map(({ value }) => fit(value, 64));
  const valid = allOf(parts.flatMap(({ value, defined }) => [defined, fitsIn(value, 64)]));
  return { count: elements, rows: rowCount, stride, valid };
}
