// The manual bounds the error of vrcp14 and vrsqrt14, and each CPU has its own table. They obey DAZ and FTZ.
import type { Bits } from '../../../core/bits/bits.js';
import { FALSE } from '../../../core/bits/concrete.js';
import { classify, F32, F64, type Format, indefinite, infinity, unpack, zero } from '../../float/index.js';
import type { Approximation, Machine, SemanticsTable } from '../../machine.js';
import { environmentOf } from '../vector/mxcsr.js';
import { mapLanes, readSources } from '../vector/operands.js';

type Estimate = ReturnType<Approximation['estimate']>;

const RELATIVE_ERROR = 2 ** -14;

const scratch = new DataView(new ArrayBuffer(8));

function numberOf(bits: bigint, format: Format): number {
  scratch.setBigUint64(0, bits, true);
  return format === F32 ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true);
}

function nearestFloat(value: number, format: Format): bigint {
  if (format === F32) scratch.setFloat32(0, value, true);
  else scratch.setFloat64(0, value, true);
  return BigInt.asUintN(format.width, scratch.getBigUint64(0, true));
}

/** The floats within the error bound of `1 / divisor`, which is exact for zero, infinity and powers of two. */
function around(divisor: number, isExact: boolean, format: Format): Estimate {
  const error = isExact ? 0 : RELATIVE_ERROR;
  const [low, value, high] = [1 - error, 1, 1 + error].map((dividend) => nearestFloat(dividend / divisor, format));
  return { value, low, high };
}

function approximation(name: string, format: Format, root: boolean): Approximation {
  const infinite = infinity(format, FALSE).known as bigint;
  const [signBit, quietBit] = [format.width - 1, format.precision - 2].map((bit) => 1n << BigInt(bit));
  const exact = (value: bigint): Estimate => ({ value, low: value, high: value });
  return {
    name: `${name} ${format.width}`,
    width: format.width,
    estimate([input]): Estimate {
      const [sign, magnitude] = [input & signBit, input & ~signBit];
      if (magnitude > infinite) return exact(input | quietBit);
      if (root && sign && magnitude) return exact(indefinite(format).known as bigint);
      const number = numberOf(magnitude, format);
      const power = Math.round(Math.log2(number));
      const isExact = number === 2 ** power && !(root && power % 2);
      const { value, low, high } = around(root ? Math.sqrt(number) : number, isExact, format);
      return { value: sign | value, low: sign | low, high: sign | high };
    },
  };
}

function forms(name: string, letter: string, format: Format, root: boolean): SemanticsTable {
  const approximated = approximation(name, format, root);
  const compute = (m: Machine, lane: Bits): Bits => {
    const env = environmentOf(m);
    const result = m.approximate(approximated, [unpack(env, lane).bits]);
    return env.flushToZero.and(classify(result).denormal).select(zero(format, result.msb()), result);
  };
  return {
    [`${name}p${letter}`]: (m, operands) =>
      m.write(
        operands[0],
        mapLanes(readSources(m, operands, 1)[0], format.width, (lane) => compute(m, lane)),
      ),
    [`${name}s${letter}`]: (m, operands) => {
      const [kept, source] = readSources(m, operands, 2);
      m.write(operands[0], kept.insert(0, compute(m, source.low(format.width))));
    },
  };
}

export function reciprocals(): SemanticsTable {
  return {
    ...forms('vrcp14', 's', F32, false),
    ...forms('vrcp14', 'd', F64, false),
    ...forms('vrsqrt14', 's', F32, true),
    ...forms('vrsqrt14', 'd', F64, true),
  };
}
