import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { applyOp } from '../../prover/terms/evaluate.js';
import { evaluator, postOrder, Terms } from '../../prover/terms/index.js';
import { RULES } from '../../prover/terms/rules/index.js';
import { EFFORT, REAL_WIDTHS, randomCase, SMALL_WIDTHS } from './expressions.js';

const original = { ...RULES };
const fired = new Map();
let rewrites = [];

beforeAll(() => {
  for (const [op, rules] of Object.entries(original)) {
    RULES[op] = rules.map((rule) => (shape) => {
      const result = rule(shape);
      if (result) rewrites.push({ name: rule.name, shape, result });
      return result;
    });
  }
});
afterAll(() => void Object.assign(RULES, original));

function holds({ zeros, ones, min, max, signedMin, signedMax }, value, width) {
  const signed = BigInt.asIntN(width, value);
  const bitsFit = (value & zeros) === 0n && (value & ones) === ones;
  return bitsFit && min <= value && value <= max && signedMin <= signed && signed <= signedMax;
}

/** The first thing that is wrong with one seeded program: a rewrite, a term's facts, or the value of a step. */
function firstMistake(seed, widths) {
  rewrites = [];
  const { steps, runs } = randomCase(seed, widths, 40);
  const all = postOrder([...steps, ...rewrites.flatMap(({ shape, result }) => [result, ...shape.args])]);
  const run = evaluator(all);
  for (const { name } of rewrites) fired.set(name, (fired.get(name) ?? 0) + 1);
  for (const { model, values } of runs) {
    const byId = [];
    for (const [index, value] of run(model).entries()) byId[all[index].id] = value;
    const rewrite = rewrites.find(({ shape, result }) => {
      const expected = applyOp(shape, ...shape.args.map((arg) => byId[arg.id]));
      return result.width !== shape.width || byId[result.id] !== expected;
    });
    if (rewrite) return `seed ${seed}: ${rewrite.name} changed the value of ${rewrite.shape.op}`;
    const term = all.find((each) => !holds(each.facts, byId[each.id], each.width));
    if (term) return `seed ${seed}: the facts of ${term.op} exclude its value`;
    const step = steps.findIndex((each, index) => byId[each.id] !== values[index]);
    if (step >= 0) return `seed ${seed}: step ${step} differs from plain arithmetic`;
  }
  return undefined;
}

function mistakes(widthSets, seeds) {
  return Array.from({ length: seeds * EFFORT }, (_, seed) => firstMistake(seed, widthSets[seed % widthSets.length]))
    .filter(Boolean)
    .slice(0, 5);
}

describe('rewrite rules, known bits and ranges', () => {
  // Random programs seldom compare a value with itself plus a constant.
  it('order two values a fixed distance apart as numbers do', () => {
    rewrites = [];
    const x = new Terms().variable('x', 3);
    for (let pair = 0; pair < 256; pair++) {
      const [a, b] = [pair >> 4, pair & 15];
      const run = evaluator([x.zext(4).add(a).ult(x.zext(4).add(b))]);
      for (let value = 0; value < 8; value++) {
        expect(run(new Map([[x, BigInt(value)]]))).toEqual([BigInt((value + a) % 16 < (value + b) % 16)]);
      }
    }
    for (const { name } of rewrites) fired.set(name, (fired.get(name) ?? 0) + 1);
  });

  it('keep every value for every input at small widths, and each rule is exercised', () => {
    expect(mistakes(SMALL_WIDTHS, 1500)).toEqual([]);
    const names = new Set(Object.values(original).flatMap((rules) => rules.map((rule) => rule.name)));
    expect([...names].filter((name) => (fired.get(name) ?? 0) < 5)).toEqual([]);
  });

  it('keep every value at real widths', () => {
    expect(mistakes(REAL_WIDTHS, 600)).toEqual([]);
  });
});
