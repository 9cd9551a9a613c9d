import { expect, test } from 'vitest';
import { constant } from '../../core/bits/concrete.js';
import { Random } from '../../core/random.js';
import * as float from '../../emulator/float/index.js';
import { withShortcut } from '../../emulator/float/shortcut.js';
import { spread, unmasked, unsignedOrder } from '../../prover/loops/extremes.js';
import { opaqueFloats } from '../../prover/loops/floats.js';
import { Sample } from '../../prover/symbolic/sample.js';
import { Unknowns } from '../../prover/symbolic/unknowns.js';
import { evaluator, Terms } from '../../prover/terms/index.js';

test('what is said of minima, maxima and masks is rewritten to an equal term', () => {
  const terms = new Terms();
  const variables = ['a', 'b', 'c', 'd'].map((name) => terms.variable(name, 3));
  const [a, b, c, d] = variables;
  const pairs = [];
  const rewrite = (term, rule) => pairs.push([term, rule(term)]);
  for (const order of ['slt', 'ult']) {
    for (const pick of [(x, y) => x[order](y).ite(x, y), (x, y) => x[order](y).ite(y, x)]) {
      const extreme = [a, b, c].reduce(pick);
      for (const other of [a, d]) {
        for (const claim of [extreme.eq(other), extreme.ne(other), extreme[order](other), other[order](extreme)])
          rewrite(claim, spread);
      }
    }
  }
  for (const flip of ['xor', 'add']) rewrite(terms.verbatim('slt', 1, [a[flip](4), b[flip](4)]), unsignedOrder);
  const mask = a.ult(b).sext(3);
  for (const op of ['and', 'or']) {
    for (const x of [mask, mask.not(), a.ult(b).ite(c, d)])
      for (const y of [c, mask.not(), a.ult(b).ite(d, a)]) rewrite(terms.verbatim(op, 3, [x, y]), unmasked);
  }
  expect(pairs.filter(([before, after]) => before !== after).length).toBeGreaterThan(30);
  const [before, after] = [0, 1].map((index) => evaluator(pairs.map((pair) => pair[index])));
  for (let input = 0; input < 4096; input++) {
    const model = new Map(variables.map((each, index) => [each, BigInt((input >> (3 * index)) & 7)]));
    expect(after(model).join(), `input ${input}`).toBe(before(model).join());
  }
});

test('opaque floats stand for what the soft-float gives, in either order of the operands', () => {
  const unknowns = new Unknowns(new Terms());
  const variables = ['a', 'b', 'c'].map((name) => unknowns.terms.variable(name, 32));
  const special = [0n, 1n, 0x8000_0000n, 0x7f80_0000n, 0xff80_0000n, 0x7fc0_0001n, 0xffc0_0002n, 0x7f80_0003n];
  const all = (env, [a, b, c]) =>
    [
      ...[float.add, float.subtract, float.multiply, float.divide].flatMap((each) => [
        each(env, a, b),
        each(env, b, a),
      ]),
      float.squareRoot(env, a),
      float.fusedMultiplyAdd(env, a, b, c),
      float.fusedMultiplyAdd(env, a, b, c, { negateProduct: true }),
    ].flatMap(({ value, flags }) => [value, flags]);
  const random = new Random(1);
  for (const mxcsr of [0x1f80, 0xbfc0]) {
    const env = float.sseEnvironment(constant(32, mxcsr));
    const opaque = withShortcut(
      opaqueFloats(unknowns, () => {}),
      () => all(env, variables),
    );
    for (let round = 0; round < 200; round++) {
      const values = variables.map(() => (random.below(3) ? random.pick(special) : random.uniform(32)));
      const sample = new Sample(unknowns, (variable) => values[variables.indexOf(variable)]);
      const exact = all(
        env,
        values.map((each) => constant(32, each)),
      );
      expect(opaque.map((each) => sample.value(unknowns.terms.of(each)))).toEqual(exact.map(({ known }) => known));
    }
  }
  expect(unknowns.meanings.size).toBeGreaterThan(10);
});
