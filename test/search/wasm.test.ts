import { expect, test } from 'vitest';
import { bytesOf, littleEndian } from '../../core/bytes.js';
import { Random } from '../../core/random.js';
import { limbCount } from '../../core/wasm/limbs.js';
import { Kernel } from '../../core/wasm/words.js';
import { compileKernel } from '../../prover/search/wasm/emit.js';
import { instantiate } from '../../prover/search/wasm/instance.js';
import { lower } from '../../prover/search/wasm/lower.js';
import { evaluator, type Term, Terms } from '../../prover/terms/index.js';
import { BINARY, COMPARISONS, randomTerm, UNARY } from './random-terms.js';

/** Compiles the roots with their inputs and results in memory, and holds them to `evaluate` on each list of values. */
function expectSame(roots: Term[], variables: Term[], inputs: bigint[][]) {
  const kernel = new Kernel(1);
  let free = 0;
  const places = [...variables, ...roots].map(({ width }) => {
    free += 8 * limbCount(width);
    return { at: free - 8 * limbCount(width), size: 8 * limbCount(width) };
  });
  const loads = variables.map((variable, index) => {
    const load = (_, limb) => kernel.of(places[index].at + 8 * limb).load(Math.min(64, variable.width - 64 * limb));
    return [variable, Array.from({ length: limbCount(variable.width) }, load)] as const;
  });
  const results = places.slice(variables.length);
  for (const [index, limbs] of lower(kernel, roots, new Map(loads)).entries()) {
    for (const [limb, word] of limbs.entries()) kernel.store(results[index].at + 8 * limb, word);
  }
  const memory = new WebAssembly.Memory({ initial: 0 });
  const run = instantiate(compileKernel(kernel, free), memory);
  const [bytes, expected] = [new Uint8Array(memory.buffer), evaluator(roots)];
  for (const values of inputs) {
    for (const [index, value] of values.entries()) bytes.set(bytesOf(value, places[index].size), places[index].at);
    run(0, 1);
    const wanted = expected(new Map(variables.map((variable, index) => [variable, values[index]])));
    const wrong = results.findIndex(({ at, size }, index) => littleEndian(bytes, at, size) !== wanted[index]);
    if (wrong >= 0) expect.fail(`${roots[wrong].op} of ${roots[wrong].width} bits is wrong on ${values}`);
  }
}

test.each([1, 2, 7, 31, 32, 33, 63, 64, 65, 80, 96, 127, 128, 129, 192, 256, 321])(
  'every operation at %d bits',
  (width) => {
    const [terms, random] = [new Terms(), new Random(width)];
    const [a, b] = ['a', 'b'].map((name) => terms.variable(name, width));
    const constants = [0n, 1n, -1n, 10n, -7n, BigInt(width - 1), random.uniform(width)].map((value) => a.like(value));
    const pairs = [
      [a, b],
      [a, b.low((width + 1) >> 1).zext(width)],
      [a.low((width + 1) >> 1).sext(width), a.like(-3)],
    ];
    const roots = [
      ...UNARY.map((op) => terms.verbatim(op, width, [a])),
      ...[...pairs, ...constants.map((constant) => [a, constant]), [constants[6], b]].flatMap((args) => [
        ...BINARY.map((op) => terms.verbatim(op, width, args)),
        ...COMPARISONS.map((op) => terms.verbatim(op, 1, args)),
      ]),
    ];
    const wrap = (value: bigint) => BigInt.asUintN(width, value);
    const edges = [0n, 1n, -1n, 1n << BigInt(width - 1), BigInt(width), 64n].map(wrap);
    const drawn = Array.from({ length: 400 }, (_, round) => {
      const [x, y] = [random.skewed(width), random.skewed(width) >> BigInt(random.below(2) * random.below(width))];
      if (round % 4 === 0) return [x, wrap(BigInt(random.below(width + 2)))];
      return round % 4 === 1 && y ? [wrap((x / y) * y - BigInt(random.below(2))), y] : [x, y];
    });
    expectSame(roots, [a, b], [...edges.flatMap((x) => edges.map((y) => [x, y])), ...drawn]);
  },
);

test('random terms of mixed widths', () => {
  for (let seed = 0; seed < 150; seed++) {
    const [terms, random] = [new Terms(), new Random(seed)];
    const variables = [5, 32, 64, 80, 256].map((width) => terms.variable('x', width));
    const roots = [3, 16, 32, 64, 100].map((width) => randomTerm(random, variables, width, 3));
    const inputs = Array.from({ length: 30 }, () => variables.map(({ width }) => random.skewed(width)));
    expectSame(roots, variables, inputs);
  }
});
