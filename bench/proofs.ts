import { decide } from '../prover/solve/index.js';
import { bitVectorScript } from '../prover/solve/z3/bit-vector-script.js';
import { type Term, Terms } from '../prover/terms/index.js';
import { benchArithmetic } from './arithmetic.js';
import { fastest, type Measurement } from './measure.js';
import { fasterSolver } from './solvers.js';

const ROUNDS = 5;

/** Two values that are equal for every `x` and `y`, which are 64 bits wide. */
type Pair = (x: Term, y: Term) => [Term, Term];

function highProduct(value: Term, multiplier: bigint, extend: 'zext' | 'sext'): Term {
  return value[extend](2 * value.width)
    .mul(multiplier)
    .high(value.width);
}

const PAIRS: Record<string, Pair> = {
  'u32 / 7': (x) => {
    const high = highProduct(x.low(32), 0x24924925n, 'zext');
    return [x.low(32).udiv(7), x.low(32).sub(high).lshr(1).add(high).lshr(2)];
  },
  'u64 / 10': (x) => [x.udiv(10), highProduct(x, 0xcccccccccccccccdn, 'zext').lshr(3)],
  'i64 % 3': (x) => [x.srem(3), x.sub(highProduct(x, 0x5555555555555556n, 'sext').sub(x.ashr(63)).mul(3))],
  'u64 % 3 == 0 by the inverse': (x) => [x.urem(3).eq(0), x.mul(0xaaaaaaaaaaaaaaabn).ule(0x5555555555555555n)],
  'popcount by shifts and masks': (x) => {
    const pairs = x.sub(x.lshr(1).and(0x5555555555555555n));
    const fours = pairs.and(0x3333333333333333n).add(pairs.lshr(2).and(0x3333333333333333n));
    return [x.popcount(), fours.add(fours.lshr(4)).and(0x0f0f0f0f0f0f0f0fn).mul(0x0101010101010101n).lshr(56)];
  },
  'average without overflow': (x, y) => [x.zext(65).add(y.zext(65)).high(64), x.and(y).add(x.xor(y).lshr(1))],
  'signed high product from unsigned': (x, y) => [
    x.sext(128).mul(y.sext(128)).high(64),
    x.zext(128).mul(y.zext(128)).high(64).sub(x.ashr(63).and(y)).sub(y.ashr(63).and(x)),
  ],
};

/** In a new context each time, so that no round reuses the work of another. */
function violationOf(pair: Pair): Term {
  const terms = new Terms();
  const [a, b] = pair(terms.variable('x', 64), terms.variable('y', 64));
  return a.ne(b);
}

async function measure(name: string, pair: Pair): Promise<Measurement> {
  let step = '';
  const queries = Array.from({ length: ROUNDS }, () => ({ assumptions: [], violation: violationOf(pair) }));
  let round = 0;
  const ours = await fastest(ROUNDS, async () => {
    const decision = await decide(queries[round++], { deadline: performance.now() + 60_000, seed: 1 });
    if (decision.kind !== 'none') throw new Error(`${name} was not proved`);
    step = decision.step;
  });

  const baseline = await fasterSolver(bitVectorScript([violationOf(pair)]), ours);
  return { name: `proof: ${name}`, unit: 'ms', ours, baseline, target: { atMost: 1 }, note: `by ${step}` };
}

/** The solver's time for single queries, and then whole proofs of kernels. */
export async function benchProofs(): Promise<Measurement[]> {
  const measurements: Measurement[] = [];
  for (const [name, pair] of Object.entries(PAIRS)) measurements.push(await measure(name, pair));
  return [...measurements, ...(await benchArithmetic())];
}
