import { describe, expect, test } from 'vitest';
import { Random } from '../../core/random.js';
import { byBits } from '../../prover/solve/bits/index.js';
import { byCarries, byCarriesAtLength } from '../../prover/solve/carries/index.js';
import { Effort } from '../../prover/solve/effort.js';
import { byModularAlgebra } from '../../prover/solve/modular.js';
import { evaluator, Terms } from '../../prover/terms/index.js';
import { EFFORT } from '../terms/expressions.js';
import { ARITHMETIC, comparisons, plantedQuestions, score, smallQuestions } from './questions.js';

const INPUT_BITS = 9;

/** Steps of the kinds that kernels are made of. Each takes a way to pick a word, and one to pick a flag. */
const CARRY_STEPS = [
  (word, flag) => addWithCarry(word(), word(), flag()),
  (word, flag) => subtractWithBorrow(word(), word(), flag()),
  (word) => wide(word()).mul(wide(word())).lanes(word().width),
  (word, flag) => [flag().ite(word(), word())],
  (word, flag) => [flag().sext(word().width).and(word())],
  (word) => [word().concat(word()).extract(1, word().width)],
];
/** Other spellings of carries, right and nearly right, with signed digits and comparisons of long numbers. */
const SPELT_STEPS = [
  (word, flag) => carryFromTopBits(word(), word(), flag(), (a, b) => a.or(b)),
  (word, flag) => carryFromTopBits(word(), word(), flag(), (a, b) => a.xor(b).xor(word().eq(2).sext(a.width))),
  (word, flag) => ((a, b, c) => [a.sub(b).sub(c.zext(a.width)), a.eq(b).ite(c, a.ult(b))])(word(), word(), flag()),
  (word, flag) => ((a) => [a.ult(5).or(a.eq(5).and(flag())), a.ult(3).and(word().ule(2))])(word()),
  (word, flag) => [flag().ite(word(), word()), flag().sext(word().width).and(word())],
  (word) => ((product) => [product.low(3), product.ashr(2).low(3)])(word().sext(6).mul(word().sext(6))),
  (word) => ((a, b) => [...addWithCarry(a, b, a.ne(a)), ...wide(a.add(b)).mul(wide(word())).lanes(3)])(word(), word()),
];
const HASH_STEPS = [
  ...['add', 'add', 'sub', 'xor', 'and', 'or'].map((op) => (word) => [word()[op](word())]),
  (word) => ((a, b) => [a.eq(word()).ite(b, b.xor(a)), a.eq(0).ite(b, b.xor(a))])(word(), word()),
  (word) => [word().not(), word().mul(3), word().shl(1)],
  (word) => ((value) => [value.low(1).concat(value.high(value.width - 1))])(word()),
];
const RING_STEPS = [
  ...['add', 'sub', 'mul', 'mul'].map((op) => (word) => [word()[op](word())]),
  (word) => [word().xor(2), word().or(1), word().and(-2), word().low(4).zext(INPUT_BITS), word().lshr(1)],
];

const wide = (word) => word.zext(2 * word.width);

function addWithCarry(a, b, carry) {
  const result = a.add(b).add(carry.zext(a.width));
  return [result, carry.ite(result.ule(a), result.ult(a))];
}

function carryFromTopBits(a, b, carry, passes) {
  const result = a.add(b).add(carry.zext(a.width));
  return [result, a.and(b).or(passes(a, b).and(result.not())).msb()];
}

function subtractWithBorrow(a, b, borrow) {
  return [a.sub(b).sub(borrow.zext(a.width)), borrow.ite(a.ule(b), a.ult(b))];
}

/**
 * Claims about seeded programs that hold for all inputs, or for all but a few, which is what a false proof would look
 * like. The truth comes from trying every input.
 */
function* nearlyTrueClaims(seeds, steps, width) {
  for (let seed = 0; seed < seeds * EFFORT; seed++) {
    const [random, terms] = [new Random(seed), new Terms()];
    const inputs = Array.from({ length: INPUT_BITS / width }, (_, i) => terms.variable(`x${i}`, width));
    const [words, flags] = [[...inputs], [terms.constant(1, 0)]];
    const recent = (all) => all[all.length - 1 - random.below(random.below(all.length) + 1)];
    const word = () => (random.below(6) ? recent(words) : terms.constant(width, random.pick([0, 1, -1, 2, 5])));
    for (let step = 0; step < 12; step++) {
      for (const term of random.pick(steps)(word, () => recent(flags))) (term.width === 1 ? flags : words).push(term);
    }
    const pair = () => recent(words).concat(recent(words));
    const modulus = random.pick([3, 5, 7, 61]);
    const bound = inputs.reduce((all, each) => all.concat(each)).ult(1 + random.below(2 ** INPUT_BITS));
    const given = steps === SPELT_STEPS && seed % 2 ? inputs[0].slt(0).ite(inputs[0].neg(), inputs[0]).ult(3) : bound;
    const claims = [
      ...flags.flatMap((flag) => [flag, flag.not()]),
      ...words.flatMap((each) => [each.eq(recent(words)), each.eq(recent(words)), each.ule(recent(words))]),
      ...words.flatMap(() => [pair().ule(pair()), pair().urem(modulus).eq(pair().urem(modulus))]),
    ].filter(({ known }) => known === undefined);
    const run = evaluator([given, ...claims]);
    const runs = Array.from({ length: 2 ** INPUT_BITS }, (_, index) =>
      run(new Map(inputs.map((input, i) => [input, BigInt(index >> (i * width))]))),
    );
    for (const assumed of [[], [given]]) {
      const meeting = runs.filter(([meets]) => meets || assumed.length === 0);
      for (const [index, claim] of claims.entries()) {
        const failures = meeting.filter((values) => !values[index + 1]).length;
        if (failures <= meeting.length / 16)
          yield { seed, conditions: [...assumed, claim.not()], possible: failures > 0 };
      }
    }
  }
}

test('carry algebra at length proves no claim that fails on a few inputs, however its carries are spelt', async () => {
  const questions = [...nearlyTrueClaims(6, SPELT_STEPS, 3)];
  const { none, falseProofs } = await score(questions, (conditions) =>
    byCarriesAtLength(conditions, new Effort(60_000)),
  );
  expect(falseProofs).toEqual([]);
  expect(none).toBeGreaterThan(3);
  expect(questions.filter(({ possible }) => possible).length).toBeGreaterThan(5);
});

describe.each([
  ['carry algebra', byCarries, CARRY_STEPS, 3],
  ['bit algebra', byBits, HASH_STEPS, 3],
  ['modular algebra', byModularAlgebra, RING_STEPS, INPUT_BITS],
])('%s', (_, procedure, steps, width) => {
  const solve = (conditions) => procedure(conditions, new Effort(20_000));

  test('proves true claims about kernels, and none that fails on a few inputs', async () => {
    const questions = [...nearlyTrueClaims(40, steps, width)];
    const { none, falseProofs } = await score(questions, solve);
    expect(falseProofs).toEqual([]);
    expect(none).toBeGreaterThan(3);
    expect(questions.filter(({ possible }) => possible).length).toBeGreaterThan(20);
  });

  test('is never wrong about programs of any operations', async () => {
    for (const questions of [
      smallQuestions(25),
      smallQuestions(25, ARITHMETIC),
      comparisons(15),
      plantedQuestions(30),
    ]) {
      expect((await score(questions, solve)).falseProofs).toEqual([]);
    }
  });
});
