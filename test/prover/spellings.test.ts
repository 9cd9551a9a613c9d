// Kernels that algebra follows only once their carries are restated, each with a fault that few inputs show.
import { describe, expect, test } from 'vitest';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';
import { EFFORT } from '../terms/expressions.js';

const PRELUDE = 'typedef unsigned long u64; typedef unsigned __int128 u128;';
const THREE = { z: 3, x: 3, y: 3 };
const P = '0xc2b2ae3d27d4eb4f9e3779b97f4a7c91165667b19e3779f9';

const KERNELS = [
  {
    name: 'a sum with carries from top bits',
    c: `u64 f(u64 *z, const u64 *x, const u64 *y) {
      u64 c = 0;
      for (int i = 0; i < 3; i++) z[i] = x[i] + y[i] + c, c = ((x[i] & y[i]) | ((x[i] | y[i]) & ~z[i])) >> 63;
      return c;
    }`,
    fault: ['~z[i]', '~(x[i] + y[i])'],
    claim: { buffers: THREE, ensure: 'num(z) + (return << 192) == num(x) + num(y)' },
  },
  {
    name: 'a product of signed digits',
    c: `void f(int *z, const int *x, const int *y) {
      long h[5] = {0};
      for (int i = 0; i < 25; i++) h[(i / 5 + i % 5) % 5] += (long)x[i / 5] * (y[i % 5] * (i / 5 + i % 5 > 4 ? 5 : 1));
      for (int i = 0; i < 6; i++) {
        long c = (h[i % 5] + (1 << 25)) >> 26;
        h[(i + 1) % 5] += i == 4 ? 5 * c : c, h[i % 5] -= c * (1 << 26);
      }
      for (int i = 0; i < 5; i++) z[i] = h[i];
    }`,
    fault: ['5 * c', '5 * (int)(c << 5) / 32'],
    claim: {
      buffers: { z: 5, x: 5, y: 5 },
      let: Object.fromEntries(
        ['X', 'Y', 'Z'].map((name) => [
          name,
          [0, 1, 2, 3, 4].map((i) => `(${name.toLowerCase()}[${i}] << ${26 * i})`).join(' + '),
        ]),
      ),
      assume: 'all(i in 0..5, abs(x[i]) < 1 << 26 && abs(y[i]) < 1 << 26)',
      ensure: '(Z - X * Y) % ((1 << 130) - 5) == 0',
    },
  },
  {
    name: "Poly1305's product with a clamped key",
    c: `void f(u64 *z, const u64 *x, const u64 *y) {
      u64 s = y[1] + (y[1] >> 2);
      u128 a = (u128)x[0] * y[0] + (u128)x[1] * s, b = (u128)x[0] * y[1] + (u128)x[1] * y[0] + x[2] * s + (a >> 64);
      u64 top = x[2] * y[0] + (b >> 64), c = (top >> 2) + (top & ~3ul);
      z[0] = a + c, c = z[0] < c, z[1] = b + c, z[2] = (top & 3) + (z[1] < c);
    }`,
    fault: [' + (z[1] < c)', ''],
    claim: {
      buffers: { z: 3, x: 3, y: 2 },
      let: { P: '(1 << 130) - 5' },
      assume: ['x[2] < 8', 'num(y) & ~0x0ffffffc0ffffffc0ffffffc0fffffff == 0'],
      ensure: 'num(z) % P == num(x) * num(y) % P',
    },
  },
  {
    name: 'a modular sum that compares from the top',
    c: `void f(u64 *z, const u64 *x, const u64 *y) {
      const u64 p[] = {0x165667b19e3779f9, 0x9e3779b97f4a7c91, 0xc2b2ae3d27d4eb4f};
      u128 c = 0;
      for (int i = 0; i < 3; i++) z[i] = c = (c >> 64) + x[i] + y[i];
      if (!(c >> 64) && (z[2] != p[2] ? z[2] < p[2] : z[1] != p[1] ? z[1] < p[1] : z[0] < p[0])) return;
      c = 0;
      for (int i = 0; i < 3; i++) z[i] = c = (u128)z[i] - p[i] - (c >> 127);
    }`,
    fault: ['z[0] < p[0]', 'z[0] <= p[0]'],
    claim: {
      buffers: THREE,
      let: { P },
      assume: 'num(x) < P && num(y) < P',
      ensure: 'num(z) == (num(x) + num(y)) % P',
    },
  },
  {
    name: "Karatsuba's product",
    c: `void f(u64 *z, const u64 *x, const u64 *y) {
      u128 low = (u128)x[0] * y[0], high = (u128)x[1] * y[1];
      u64 a = x[0] + x[1], b = y[0] + y[1], over_a = -(a < x[0]), over_b = -(b < y[0]);
      u128 middle = (u128)a * b;
      __int128 t = (low >> 64) + (u64)middle - (u64)low - (u64)high;
      z[0] = low, z[1] = t;
      z[2] = t = (t >> 64) + (middle >> 64) + (a & over_b) + (b & over_a) - (low >> 64) - (high >> 64) + (u64)high;
      z[3] = (t >> 64) + (over_a & over_b & 1) + (high >> 64);
    }`,
    fault: ['a < x[0]', 'a <= x[0]'],
    claim: { buffers: { z: 4, x: 2, y: 2 }, ensure: 'num(z) == num(x) * num(y)' },
  },
];

describe.runIf(needsTools('gcc'))('kernels in other spellings', () => {
  test.each(KERNELS.slice(0, 3 * EFFORT))('$name is proved, and refuted with a fault', async ({ c, fault, claim }) => {
    const verdictOf = async (source) =>
      (await runOne({ c: PRELUDE + source, compiler: 'gcc', ...claim, timeout: 120 })).verdict;
    expect(await verdictOf(c)).toBe('proved');
    expect(await verdictOf(c.replace(...fault))).toBe('refuted');
  });
});
