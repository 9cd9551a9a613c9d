// Float arithmetic by the host's own unit, for the operands on which that is certain to equal the soft-float: rounding
// to nearest, no NaN, infinity or denormal, and a result well inside the normal range. Only "inexact" can then be raised.
import type { Bits } from '../../../../core/bits/bits.js';
import { allOf } from '../../../../core/bits/combine.js';
import { FALSE, TRUE } from '../../../../core/bits/concrete.js';
import { maskOf } from '../../../../core/bits/operations.js';
import { type Computed, type Environment, flagsOf, ROUNDING } from '../../../float/environment.js';
import { formatOf } from '../../../float/format.js';
import type { Arithmetic } from '../../../float/shortcut.js';
import type { FloatOp, Graph } from './traced.js';

interface Attempt {
  value: Bits;
  exact: Bits;
  /** Whether a result of zero can be believed, and is no underflow. */
  mayBeZero: Bits;
  /** What else must hold. */
  provided?: Bits;
}

const magnitude = (x: Bits): Bits => x.and(maskOf(x.width - 1));
const isZero = (x: Bits): Bits => magnitude(x).eq(0);

/** Whether the exponent field is at least `least`, and not that of an infinity. */
function isFiniteFrom(x: Bits, least: number): Bits {
  const { precision, topExponent } = formatOf(x.width);
  const [low, high] = [least, topExponent].map((exponent) => BigInt(exponent) << BigInt(precision - 1));
  return magnitude(x).slt(high).and(magnitude(x).sge(low));
}

/** Far enough above the denormals that the value of the lowest bit is normal too. */
function isComfortable(x: Bits): Bits {
  return isFiniteFrom(x, 2 * formatOf(x.width).precision);
}

class Host {
  constructor(private readonly graph: Graph) {}

  apply(op: FloatOp, ...args: Bits[]): Bits {
    const width = op === 'feq' ? 1 : op === 'promote' ? 64 : op === 'demote' ? 32 : args[0].width;
    return this.graph.make(
      op,
      width,
      args.map((arg) => this.graph.adopt(arg)),
    );
  }

  /** Taking the larger operand from the sum is exact, so it gives back the other just when the sum was exact. */
  sum(a: Bits, b: Bits): Attempt {
    const value = this.apply('fadd', a, b);
    const givesBack = (x: Bits, y: Bits): Bits => this.apply('feq', this.apply('fsub', value, x), y);
    return { value, exact: givesBack(a, b).and(givesBack(b, a)), mayBeZero: TRUE };
  }

  /** The lowest set bit of a true product is the product of those of its factors. Rounding always loses that bit. */
  isExact(product: Bits, a: Bits, b: Bits): Bits {
    return this.apply('feq', this.lowestBit(product), this.apply('fmul', this.lowestBit(a), this.lowestBit(b)));
  }

  multipliesTo(product: Bits, a: Bits, b: Bits): Bits {
    return this.apply('feq', this.apply('fmul', a, b), product).and(this.isExact(product, a, b));
  }

  /** A product of singles is exact as a double. Rounding the sum twice does harm only when it lands on a tie. */
  fusedSingles(operands: readonly Bits[]): Attempt {
    const [a, b, c] = operands.map((operand) => this.apply('promote', operand));
    const { value: wide, exact } = this.sum(this.apply('fmul', a, b), c);
    const dropped = wide.and(maskOf(29));
    const provided = exact.or(dropped.ne(1n << 28n));
    return { value: this.apply('demote', wide), exact: exact.and(dropped.eq(0)), mayBeZero: isZero(wide), provided };
  }

  attempt(operation: Arithmetic, operands: readonly Bits[]): Attempt {
    const [a, b] = operands;
    if (operation === 'add') return this.sum(a, b);
    if (operation === 'subtract') return this.sum(a, b.xor(1n << BigInt(b.width - 1)));
    if (operation === 'fusedMultiplyAdd') return this.fusedSingles(operands);
    const value = this.apply(
      operation === 'multiply' ? 'fmul' : operation === 'divide' ? 'fdiv' : 'fsqrt',
      ...operands,
    );
    if (operation === 'multiply')
      return { value, exact: this.isExact(value, a, b), mayBeZero: isZero(a).or(isZero(b)) };
    // An infinite divisor is no exception, but the test for exactness would not hold.
    const provided = isZero(a)
      .or(isComfortable(a))
      .and(b ? isFiniteFrom(b, 1) : TRUE);
    return { value, exact: this.multipliesTo(a, value, b ?? value), mayBeZero: isZero(a), provided };
  }

  private lowestBit(x: Bits): Bits {
    const whole = magnitude(x);
    const isPowerOfTwo = whole.and(maskOf(formatOf(x.width).precision - 1)).eq(0);
    return this.apply('fsub', whole, isPowerOfTwo.select(0, whole.and(whole.sub(1))));
  }
}

/** Nothing if the host cannot help. The result is right wherever `holds` does. */
export function onHost(
  graph: Graph,
  operation: Arithmetic,
  env: Environment,
  operands: readonly Bits[],
): (Computed & { holds: Bits }) | undefined {
  const { width } = operands[0];
  if (env.unit !== 'sse' || env.rounding.known !== BigInt(ROUNDING.nearest)) return undefined;
  if (width !== 32 && (width !== 64 || operation === 'fusedMultiplyAdd')) return undefined;
  const { value, exact, mayBeZero, provided = TRUE } = new Host(graph).attempt(operation, operands);
  const leastNormal = 1n << BigInt(formatOf(width).precision - 1);
  const noDenormal = allOf(operands.map((operand) => isZero(operand).or(magnitude(operand).sge(leastNormal))));
  // A NaN or an infinity among the operands shows in the result.
  const holds = noDenormal.and(provided).and(isComfortable(value).or(isZero(value).and(mayBeZero)));
  return { value, flags: flagsOf({ inexact: exact.not() }), roundedUp: FALSE, holds };
}
