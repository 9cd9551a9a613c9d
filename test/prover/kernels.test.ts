import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import {
  foldedProduct,
  modularSum,
  montgomeryProduct,
  productByColumns,
  productByRows,
} from '../../bench/multiword.js';
import { constant } from '../../core/bits/concrete.js';
import { Random } from '../../core/random.js';
import { REGISTERS } from '../../core/registers.js';
import { runNative } from '../../emulator/engines/native/index.js';
import { MachineState } from '../../emulator/machine-state.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';
import { EFFORT } from '../terms/expressions.js';
import { programOf } from './support.js';

const ORDER_256 = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
const PRIME_128 = 0xc2b2ae3d27d4eb4f9e3779b97f4a7c91n;
const FOLD = 0x1000003d1n;

const REDUCED = 'num(x) < P && num(y) < P';
const PRODUCT = 'num(z) == num(x) * num(y)';
const montgomery = (words) => `num(z) < P && (num(z) << ${64 * words}) % P == num(x) * num(y) % P`;
const fixture = (name) => fileURLToPath(new URL(`../fixtures/kernels/${name}`, import.meta.url));

function claimAbout(code, { words, results = words, modulus = 0n, assume, ensure }) {
  return {
    asm: code.join('\n'),
    signature: 'void f(uint64_t *z, const uint64_t *x, const uint64_t *y)',
    buffers: { z: results, x: words, y: words },
    let: { P: `${modulus}` },
    assume,
    ensure,
    timeout: 120,
  };
}

async function verdictOf(claim) {
  const { verdict, message } = await runOne({ timeout: 120, ...claim });
  return verdict === 'proved' ? verdict : `${verdict}: ${message}`;
}

describe('multi-word assembly', () => {
  test.each([
    ['a product of 8 words with mulx', productByRows(8), { words: 8, results: 16, ensure: PRODUCT }],
    [
      'a Montgomery product',
      montgomeryProduct(4, ORDER_256),
      { words: 4, modulus: ORDER_256, assume: REDUCED, ensure: montgomery(4) },
    ],
    ['a folded product', foldedProduct(FOLD), { words: 4, modulus: (1n << 256n) - FOLD, ensure: `${PRODUCT} % P` }],
  ])('%s is proved', async (_, code, claim) => {
    expect(await verdictOf(claimAbout(code, claim))).toBe('proved');
  });
});

describe.runIf(needsTools('gcc', 'clang'))('kernels in C', () => {
  const side = (file, entry, compiler, defines) => ({ file: fixture(file), entry, compiler, cflags: `-O2 ${defines}` });
  const four = { z: 4, x: 4, y: 4 };
  const modular = { buffers: four, let: { P: `${ORDER_256}` }, assume: REDUCED };
  const numbers = [
    ['square', { buffers: { z: 8, x: 4 }, ensure: 'num(z) == num(x) * num(x)' }],
    ['word_inverse', { assume: 'a & 1 == 1', ensure: 'u64(a * return) == 1' }],
    ['difference_mod', { ...modular, ensure: 'num(z) < P && (num(z) - num(x) + num(y)) % P == 0' }],
    ['sum', { buffers: { ...four, z: 5 }, ensure: 'num(z) == num(x) + num(y)' }],
    ['sum_mod', { ...modular, ensure: 'num(z) == (num(x) + num(y)) % P' }],
    ['montgomery', { ...modular, ensure: montgomery(4) }],
  ];
  test.each(numbers.slice(0, 3 * EFFORT))('%s meets its formula', async (entry, claim) => {
    expect(await verdictOf({ ...side('numbers.c', entry, 'gcc', ''), ...claim })).toBe('proved');
  });

  const sha = { buffers: { s: 8, m: 16, k: 64 } };
  const pairs = [
    ['numbers.c', 'montgomery', 'montgomery_interleaved', modular],
    ['hashes.c', 'crc_by_table', 'crc_by_folding', { buffers: { p: 32 } }],
    ['hashes.c', 'sha_respelt', 'sha_extensions', sha],
    ['numbers.c', 'by_rows', 'by_columns', { buffers: { ...four, z: 8 } }],
    ['numbers.c', 'by_rows', 'by_halves', { buffers: { ...four, z: 8 } }],
    ['hashes.c', 'crc_by_bits', 'crc_by_instruction', { buffers: { p: 32 } }],
    ['hashes.c', 'sha_plain', 'sha_respelt', sha],
    ['hashes.c', 'chacha_words', 'chacha_rows', { buffers: { s: 16 } }],
  ];
  test.each(pairs.slice(0, 3 * EFFORT))('%s: %s from gcc is %s from clang', async (file, first, second, claim) => {
    const rounds = `-DROUNDS=${EFFORT > 1 ? 64 : 20}`;
    const equivalent = [side(file, first, 'gcc', rounds), side(file, second, 'clang', rounds)];
    expect(await verdictOf({ ...claim, equivalent })).toBe('proved');
  });
});

/** Each mutant loses a carry: always, or only when it has to pass through a word that is all ones or all zeros. */
function mutantsOf(code) {
  return code.flatMap((line, index) => {
    const [, operation, target, source] = line.match(/^(adc|sbb) (\w+), (.+)/) ?? [];
    if (!operation) return [];
    if (source === '0') return [{ code: code.toSpliced(index, 1), isRare: false }];
    const plain = `${operation === 'adc' ? 'add' : 'sub'} ${target}, ${source}`;
    return [{ code: code.toSpliced(index, 1, `${operation} ${target}, 0`, plain), isRare: true }];
  });
}

const ADDRESSES = { rdi: 0x20000n, rsi: 0x30000n, rdx: 0x40000n };

/** What this CPU leaves in `z`, for each pair of inputs. */
async function resultsOnCpu(code, { words, results = words }, inputs) {
  const program = await programOf(code.join('\n'));
  const runs = inputs.map(([x, y]) => {
    const start = MachineState.atEntry(program);
    for (const [name, address] of Object.entries(ADDRESSES)) start.set(REGISTERS.get(name).slot, constant(64, address));
    const contents = { rdi: constant(64 * results, 0n), rsi: constant(64 * words, x), rdx: constant(64 * words, y) };
    for (const [name, value] of Object.entries(contents)) start.store(constant(64, ADDRESSES[name]), value);
    return { program, start, steps: 1e6, deadline: Infinity };
  });
  return (await runNative(runs)).map(({ state }) => state.load(constant(64, ADDRESSES.rdi), 8 * results).known);
}

function inputsIn(message) {
  const listed = (name) => message.match(new RegExp(`\\b${name} = \\[(.*?)\\]`))[1].split(', ');
  return ['x', 'y'].map((name) => listed(name).reduceRight((all, word) => (all << 64n) | BigInt(word), 0n));
}

describe.runIf(needsNativeHost())('losing one carry', () => {
  const kernels = [
    ['a product', productByColumns(3), { words: 3, results: 6, ensure: PRODUCT }, (x, y, z) => z === x * y],
    [
      'a modular sum',
      modularSum(4, ORDER_256),
      { words: 4, modulus: ORDER_256, assume: REDUCED, ensure: 'num(z) == (num(x) + num(y)) % P' },
      (x, y, z) => z === (x + y) % ORDER_256,
    ],
    [
      'a Montgomery product',
      montgomeryProduct(2, PRIME_128),
      { words: 2, modulus: PRIME_128, assume: REDUCED, ensure: montgomery(2) },
      (x, y, z) => z < PRIME_128 && ((z << 128n) - x * y) % PRIME_128 === 0n,
    ],
  ];

  test.each(kernels)(
    'in %s is refuted by an input on which the CPU fails, or is harmless',
    async (_, code, claim, isRight) => {
      const random = new Random(3);
      const word = () =>
        random.pick([0n, 1n, (1n << 64n) - 1n, (1n << 64n) - 2n, random.uniform(64), random.skewed(64)]);
      const number = () => Array.from({ length: claim.words }, word).reduce((all, each) => (all << 64n) | each);
      const inputs = Array.from({ length: 300 }, () =>
        [number(), number()].map((each) => (claim.modulus ? each % claim.modulus : each)),
      );
      const failuresOn = async (mutant, pairs) =>
        (await resultsOnCpu(mutant, claim, pairs)).filter((z, index) => !isRight(...pairs[index], z)).length;
      expect(await verdictOf(claimAbout(code, claim))).toBe('proved');
      expect(await failuresOn(code, inputs)).toBe(0);

      const mutants = mutantsOf(code);
      let rare = 0;
      for (const mutant of EFFORT > 1 ? mutants : mutants.slice(-6)) {
        const { verdict, message } = await runOne(claimAbout(mutant.code, claim));
        expect(['proved', 'refuted'], message).toContain(verdict);
        if (verdict === 'proved') expect(await failuresOn(mutant.code, inputs)).toBe(0);
        else expect(await failuresOn(mutant.code, [inputsIn(message)]), message).toBe(1);
        if (verdict === 'refuted' && mutant.isRare) rare++;
      }
      expect(rare).toBeGreaterThan(0);
    },
  );
});

describe.runIf(needsTools('gcc'))('a hash or checksum that is wrong for one value of a word', () => {
  const rounds = (fault) => `
    unsigned f(unsigned a, unsigned b, unsigned c) {
      for (int i = 0; i < 6; i++) {
        a = (a >> 7 | a << 25) + (c ^ (b & (a ^ c))) ${fault};
        b ^= a >> 3, c += b;
      }
      return c;
    }`;
  const checksum = (fault) => `
    unsigned f(unsigned a) {
      for (int i = 0; i < 32; i++) a = (a >> 1 ^ a % 2 * 0xedb88320) ${fault};
      return a;
    }`;
  test.each([
    [rounds, '+ (i == 1 && a == 0x1badf00d)'],
    [checksum, '^ (i == 9 && a == 0x1badf00d)'],
  ])('is refuted', async (source, fault) => {
    const { verdict } = await runOne({ equivalent: [{ c: source('') }, { c: source(fault) }], timeout: 120 });
    expect(verdict).toBe('refuted');
  });
});
