import { expect, test } from 'vitest';
import { Random } from '../../core/random.js';
import { Atoms } from '../../prover/counters/atoms.js';
import { Impossible, Ledger } from '../../prover/counters/ledger.js';
import { evaluator, Terms } from '../../prover/terms/index.js';

const SEEDS = 300 * Number(process.env.ASMSPEC_EFFORT ?? 1);

/** Counters of a few bits each in words that can wrap, so that every input can be tried. */
function problem(seed) {
  const random = new Random(seed);
  const terms = new Terms();
  const width = random.pick([8, 32, 64]);
  const variables = ['x', 'y'].map((name) => terms.variable(name, 5));
  const number = () => (random.below(4) ? BigInt(random.below(40)) : random.skewed(width));
  const value = (depth) => {
    if (depth === 0) return random.pick(variables)[random.pick(['zext', 'zext', 'sext'])](width);
    const [a, bits] = [value(depth - 1), 1 + random.below(4)];
    const ways = [
      () => a.add(value(random.below(depth))),
      () => a.sub(value(random.below(depth))),
      () => a.add(number()),
      () => a.mul(number()),
      () => a.mul(value(0)),
      () => a[random.pick(['shl', 'lshr', 'ashr'])](bits),
      () => a[random.pick(['shl', 'lshr', 'ashr', 'and', 'or', 'xor'])](value(0)),
      () => a.and(random.pick([-(1 << bits), (1 << bits) - 1])),
      () => a[random.pick(['udiv', 'urem'])](1 + random.below(9)),
      () => a.low(width / 2)[random.pick(['zext', 'sext'])](width),
      () =>
        a
          .shl(width / 2 - 5)
          .low(width / 2)
          .sext(width),
      () => comparison(0).ite(a, value(0)),
    ];
    return random.pick(ways)();
  };
  const comparison = (depth) =>
    value(depth)[random.pick(['eq', 'ne', 'ult', 'ule', 'slt', 'sge'])](
      random.below(2) ? value(random.below(depth + 1)) : number(),
    );
  const condition = () => {
    const first = comparison(random.below(3));
    return random.below(4) ? first : first[random.pick(['and', 'or', 'xor'])](comparison(1));
  };
  const several = (count, make) => Array.from({ length: count }, make);
  const inputs = several(
    1024,
    (_, index) => new Map(variables.map((each, i) => [each, BigInt((index >> (5 * i)) & 31)])),
  );
  return {
    terms,
    inputs,
    facts: several(1 + random.below(3), condition),
    questions: several(6, condition),
    counts: several(3, () => value(2)),
  };
}

test('what a ledger concludes holds of every input that meets its facts', () => {
  let concluded = 0;
  for (let seed = 0; seed < SEEDS; seed++) {
    const { terms, inputs, facts, questions, counts } = problem(seed);
    const meets = evaluator(facts);
    const possible = inputs.filter((input) => !meets(input).includes(0n));
    const valuesOf = (term) => possible.flatMap(evaluator([term]));
    try {
      const empty = new Ledger(new Atoms(terms, () => false), new Map());
      const ledger = facts.reduce((known, fact) => known.assuming(fact), empty).sharpened();
      for (const question of questions.flatMap((each) => [each, each.not()])) {
        if (!ledger.proves(question)) continue;
        expect(valuesOf(question), `seed ${seed}`).not.toContain(0n);
        concluded += Number(question.known === undefined && possible.length > 0);
      }
      for (const count of counts) {
        const [low, high] = ledger.range(ledger.read.unsigned(count));
        expect(
          valuesOf(count).filter((each) => each < low || each > high),
          `seed ${seed}`,
        ).toEqual([]);
        const respelt = ledger.atoms.termOf(ledger.read.congruent(count), count.width);
        expect(valuesOf(respelt), `seed ${seed}`).toEqual(valuesOf(count));
      }
    } catch (caught) {
      if (!(caught instanceof Impossible)) throw caught;
      expect(possible, `seed ${seed}`).toEqual([]);
    }
  }
  expect(concluded).toBeGreaterThan(SEEDS / 4);
});
