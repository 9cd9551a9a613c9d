import { expect, test } from 'vitest';
import { constant } from '../../core/bits/concrete.js';
import { evaluateCondition, parseExpression } from '../../dsl/expression/index.js';
import { integerFrom } from '../../dsl/expression/integer.js';

const at = { file: 'a.yaml', line: 1 };
const signed = (value) => integerFrom(constant(64, value), true);

/** `p` is a buffer of bytes at address 100, and each byte of memory holds its own address. */
function holds(text, values = {}, definitions = {}) {
  const { count = 4, rows, stride } = values;
  const buffer = {
    address: constant(64, 100),
    element: { bytes: 1, width: 8, reading: 'unsigned' },
    length: signed(count),
    rows: rows === undefined ? undefined : { count: signed(rows), stride: signed(stride) },
  };
  const scope = {
    names: () => Object.keys(values),
    lookup: (name) => (name in values ? { bits: constant(64, values[name]), type: 'signed' } : undefined),
    load: (address) => address.low(8),
    buffer: (name) => (name === 'p' ? buffer : undefined),
    definition: (name) => definitions[name] && parseExpression({ text: definitions[name], at }),
  };
  return evaluateCondition(parseExpression({ text, at }), scope).known === 1n;
}

test.each([
  ['sum(i in 1..101, i) == 5050', {}],
  ['sum(i in 1..n + 1, i * i) == 338350', { n: 100 }],
  ['sum(i in 0..5000, -i) == -12497500', {}],
  ['sum(i in n..3, i) == -7', { n: -4 }],
  ['u8(sum(i in 0..n, 255)) == 253', { n: 3 }],
  ['all(i in 3..3, false) && !any(i in n..0, true) && sum(i in n..2, 1) == 0', { n: 5 }],
  ['all(i in 0..n, any(j in 0..n, i + j == n - 1))', { n: 6 }],
  ['!all(i in 0..n, i != 5) && any(i in 0..len(p), p[i] == 103)', { n: 6 }],
  ['all(i in 0..9, i >= len(p) || p[i] == 100 + i)', {}],
  ['n > 8 || all(i in 0..n, i >= 0)', { n: 2n ** 40n }],
  ['p[1][2] == 94', { rows: 2, stride: -8 }],
])('%s', (text, values) => {
  expect(holds(text, values)).toBe(true);
});

test.each([
  ['all(i in 0..n, p[i] >= 0)', { n: 5 }],
  ['any(i in 0..n, p[i] == 100)', { n: 5 }],
  ['!any(i in 0..n, p[i] == 0)', { n: 5 }],
  ['all(i in 0..n, all(j in 0..i, p[j] >= 0))', { n: 6 }],
  ['sum(i in n..2, 6 / i) != 1000', { n: -2 }],
])('%s has no value, and so is false', (text, values) => {
  expect(holds(text, values)).toBe(false);
});

test('a definition sees no variable of a quantifier, and is not evaluated in vain', () => {
  expect(holds('all(i in 0..3, K == 8)', { i: 7 }, { K: 'i + 1' })).toBe(true);
  expect(holds('n > 8 || K', { n: 2n ** 40n }, { K: 'all(i in 0..n, i >= 0)' })).toBe(true);
  expect(holds('(n < 0 && K) || !K', { n: 3 }, { K: 'all(i in 0..n, i < 2)' })).toBe(true);
});

test('an index is inside a buffer exactly when some row holds it', () => {
  for (const stride of [-5, -2, -1, 0, 1, 3, 5]) {
    for (const rows of [0, 1, 3]) {
      for (let i = -14; i < 15; i++) {
        const isInside = Array.from({ length: rows }, (_, row) => i - row * stride).some((x) => x >= 0 && x < 3);
        expect(holds('p[i] >= 0', { i, count: 3, rows, stride }), `${i} ${rows} ${stride}`).toBe(isInside);
      }
    }
  }
});
