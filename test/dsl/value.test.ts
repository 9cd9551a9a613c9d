import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../core/diagnostic.js';
import { parseSpec } from '../../dsl/index.js';
import { parseSignature } from '../../dsl/signature.js';
import { encodeValue } from '../../dsl/value.js';

const at = { file: 'a.yaml', line: 1 };
const register = (width) => ({ kind: 'register', name: 'r', width, x87: width === 80 });
const typed = (type) => ({ kind: 'typed', name: 'x', type: signature(`${type} f()`).result });
const memory = { kind: 'memory' };
const signature = (text, mode = 64) => parseSignature({ text, at }, mode);

function encode(yaml, target) {
  const [spec] = parseSpec(`tests:\n- asm: nop\n  expect:\n    r: ${yaml}`, 'a.yaml').tests;
  if (spec.checks.length === 0) throw new Error(`${spec.diagnostics[0].message}; ${spec.diagnostics[0].hint}`);
  return encodeValue(spec.checks[0].cases[0].expect.named[0], target);
}

describe('values', () => {
  test.each([
    ['010', register(8), [10n]],
    ['-128', register(8), [0x80n]],
    ['"0xffff_ffff"', register(32), [0xffffffffn]],
    ['0FFh', register(8), [255n]],
    ['0b1h', register(8), [0xb1n]],
    ['0B101', register(8), [5n]],
    ['TRUE', register(1), [1n]],
    ['9007199254740993', register(64), [9007199254740993n]],
    ['1', register(80), [0x3fff8000000000000000n]],
    ['1', typed('float'), [0x3f800000n]],
    ['{ bits: 1 }', typed('double'), [1n]],
    ['{ I16: [-1, 2] }', register(128), [0xffffn, 2n]],
    ['{ f32: [1.5, -.inf] }', memory, [0x3fc00000n, 0xff800000n]],
    ['{ bytes: 00 }', memory, [0n]],
    ['{ bytes: 1e50 }', memory, [0x501en]],
    ['{ bytes: "\\x41\\x42" }', memory, [0x4241n]],
  ])('%s', (yaml, target, bits) => {
    expect(encode(yaml, target).map((piece) => piece.bits)).toEqual(bits);
  });

  test('pieces carry their place, shape and tolerance', () => {
    expect(encode('{ f32: [1, nan], ulps: 2 }', register(128))).toEqual([
      { offset: 0, width: 32, bits: 0x3f800000n, shape: 'float', ulps: 2n },
      { offset: 32, width: 32, bits: 0x7fc00000n, shape: 'float', ulps: 2n, anyNan: true },
    ]);
    expect(encode('{ bits: 0x7fc00000 }', typed('float'))[0].anyNan).toBeUndefined();
    expect(encode('{ value: 0.5, ulps: 1 }', register(80))[0].ulps).toBe(1n);
    expect(encode('{ zeros: 3 }', memory)).toEqual([{ offset: 0, width: 24, bits: 0n, shape: 'bytes' }]);
  });

  test.each([
    ['256', register(8), 'does not fit in 8 bits'],
    ['-129', register(8), 'does not fit in 8 bits'],
    ['-1', register(1), 'is 0 or 1'],
    ['2', typed('bool'), 'is 0 or 1'],
    ['1.5', register(128), 'is a float'],
    ['ah', register(8), 'not a number'],
    ['5', memory, 'has no size'],
    ['{ f32: 1e39 }', memory, 'too large'],
    ['{ f32: 0x3f800000 }', memory, 'value or its bits'],
    ['{ f64: 1 }', register(80), 'one 80-bit float'],
    ['{ u64: [1, 2, 3] }', register(128), 'has 192 bits'],
    ['{ u32: 1, ulps: 1 }', register(128), 'only to floats'],
    ['{ u32: 1, f32: 1 }', register(128), 'exactly one type'],
    ['{ u23: 1 }', register(128), 'did you mean "u32"'],
    ['{ u32: [] }', register(128), 'lists nothing'],
    ['[1, 2]', register(128), 'takes one value'],
    ['{ bytes: "1 2" }', memory, 'pairs of hex digits'],
    ['{ zeros: 0x10000000 }', memory, 'from 1 to 67108864'],
  ])('refuses %s', (yaml, target, message) => {
    expect(() => encode(yaml, target)).toThrow(message);
  });

  test('every spelling of an integer that fits is exact, and no other is accepted', () => {
    const spellings = [
      (n) => `${n}`,
      (n) => `0x${n.toString(16)}`,
      (n) => `0${n.toString(16)}H`,
      (n) => `0b${n.toString(2)}`,
    ];
    const inputs = [fc.constantFrom(8, 64, 256), fc.bigInt(-2n, 2n), fc.constantFrom(-1n, 0n, 1n, 2n)];
    fc.assert(
      fc.property(...inputs, fc.constantFrom(...spellings), (width, offset, halves, spell) => {
        const half = 1n << BigInt(width - 1);
        const value = halves * half + offset;
        const read = () => encode(value < 0n ? `-${spell(-value)}` : spell(value), register(width))[0].bits;
        if (value >= -half && value < 2n * half) expect(read()).toBe(BigInt.asUintN(width, value));
        else expect(read).toThrow('does not fit');
      }),
      { seed: 1, numRuns: 400 },
    );
  });

  test('any text gives bits or a diagnostic', () => {
    const text = fc.string({ unit: fc.constantFrom(...'019afxbhpe._-+ ', 'nan', 'inf', '9999'), maxLength: 8 });
    fc.assert(
      fc.property(text, fc.constantFrom(register(1), register(32), register(80), memory), (text, target) => {
        try {
          const [{ bits, width }] = encodeValue({ key: 'r', value: { kind: 'number', text }, at }, target);
          return bits >= 0n && bits < 1n << BigInt(width);
        } catch (caught) {
          return caught instanceof InputError;
        }
      }),
      { seed: 2, numRuns: 3000 },
    );
  });
});

describe('signatures', () => {
  const brief = ({ kind, width, signed }) => `${kind === 'integer' ? (signed ? 'i' : 'u') : kind}${width}`;

  test.each([
    ['int f(void)', 64, 'i32'],
    ['void f(unsigned, long int n, long long unsigned);', 64, 'void arg1:u32 n:i64 arg3:u64'],
    ['size_t f(long n, const char *const s, int a[4])', 32, 'u32 n:i32 s:pointer32 a:pointer32'],
    ['unsigned __int128 f(std::int8_t a, char b, bool c)', 64, 'u128 a:i8 b:i8 c:bool8'],
    ['long double f(float, double X, short int)', 64, 'float80 arg1:float32 X:float64 arg3:i16'],
    ['bool f(enum colour c, enum shape)', 64, 'bool8 c:i32 arg2:i32'],
    ['struct n *f(struct n *, int (*cmp)(int, int), T **p)', 64, 'pointer64 arg1:pointer64 cmp:pointer64 p:pointer64'],
  ])('%s', (text, mode, expected) => {
    const { result, parameters } = signature(text, mode);
    const parts = [result ? brief(result) : 'void', ...parameters.map(({ name, type }) => `${name}:${brief(type)}`)];
    expect(parts.join(' ')).toBe(expected);
  });

  test.each([
    ['int f', 'not a prototype'],
    ['int f(uint32 x)', 'unknown type "uint32"'],
    ['int f(struct p x)', 'by value'],
    ['int f(int a, int a)', 'is taken'],
    ['int f(int a, ...)', 'variable arguments'],
    ['int f(int a,)', 'cannot read'],
    ['int f(void a)', 'cannot be void'],
    ['int __stdcall f(int a)', '__stdcall'],
    ['short long f()', 'unknown type'],
  ])('refuses %s', (text, message) => {
    expect(() => signature(text)).toThrow(message);
  });
});
